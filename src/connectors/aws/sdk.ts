import { createRequire } from "node:module";
import { join } from "node:path";
import { FlinkError } from "../../errors/flink-error.js";

/** The names are spelt out so that bundling for a cluster finds them. */
const PACKAGES: Record<string, () => Promise<unknown>> = {
  "@aws-sdk/client-kinesis": () => import("@aws-sdk/client-kinesis"),
  "@aws-sdk/client-s3": () => import("@aws-sdk/client-s3"),
  "@smithy/node-http-handler": () => import("@smithy/node-http-handler"),
};

/**
 * Loads a package of the AWS SDK, which users install themselves. It is looked for beside this library and then from
 * the current folder, since the command may be installed apart from the job.
 */
export async function loadAwsPackage<Module>(name: string, neededFor: string): Promise<Module> {
  // On Node 20, each thread would print eight lines about later releases of the SDK, also into a log of JSON.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  try {
    return (await PACKAGES[name]()) as Module;
  } catch (error) {
    if (!isMissing(error, name)) throw error;
  }
  try {
    return createRequire(join(process.cwd(), "job.js"))(name) as Module;
  } catch (error) {
    if (!isMissing(error, name)) throw error;
    throw new FlinkError(`${neededFor} needs the package ${name}, which is not installed`, {
      hint: `Run: npm install ${name}`,
      permanent: true,
    });
  }
}

function isMissing(error: unknown, name: string): boolean {
  const { code, message } = error as NodeJS.ErrnoException;
  return (code === "ERR_MODULE_NOT_FOUND" || code === "MODULE_NOT_FOUND") && message.includes(`'${name}'`);
}
