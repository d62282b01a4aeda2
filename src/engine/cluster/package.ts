import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join, relative, resolve } from "node:path";
import { serialize } from "node:v8";
import { unzipSync, zipSync } from "fflate";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { ClusterOptions } from "../../config/options/cluster.js";
import { CoreOptions } from "../../config/options/core.js";
import { pathOfFileUri } from "../../connectors/file/paths.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { Job } from "../job/executor.js";
import { canShip } from "../../program/shipping.js";
import { shipJob } from "../job/shipment.js";
import { setKnownValues } from "../../values/codec/known-values.js";
import { bridgeJar } from "./jar/bridge-jar.js";
import { jobSpec } from "./jar/job-spec.js";
import { bundleTask, needsFolder } from "./jar/task-bundle.js";
import type { ShippedJob } from "./task/shipped-job.js";

type Warn = (message: string) => void;

const MANIFEST = "Manifest-Version: 1.0\r\nMain-Class: flinkts.Main\r\n\r\n";

/** Checks the version in syntax that any Node can read. The bridge knows the exit code. */
const START = `var version = process.versions.node.split(".").map(Number);
if (version[0] < 20 || (version[0] === 20 && version[1] < 19)) {
  console.error("it is Node " + process.versions.node + ", which is too old.");
  process.exit(86);
}
eval('import("./code/task.mjs")');
`;

/** Writes a jar that Flink's own tools can run. */
export async function packageJob(job: Job, outputPath: string, warn: Warn = () => {}): Promise<void> {
  checkRunsOnCluster(job);
  if (job.collects)
    throw new FlinkError("A packaged job cannot return records to its program.", {
      hint: "Write them to a sink instead.",
    });
  if (!job.configuration.contains(CoreOptions.parallelism))
    warn("The jar's parallelism is this machine's number of cores. Choose it with -p.");
  const jar = await buildJar(job, false, warn);
  try {
    writeFileSync(outputPath, jar);
  } catch (error) {
    throw new FlinkError(`Cannot write ${outputPath}: ${messageOf(error)}`);
  }
}

/** The bridge, the graph, the shipped functions, the code that they need, and the job's extra files. */
export async function buildJar(job: Job, attached: boolean, warn: Warn): Promise<Uint8Array> {
  const extras = extraFiles(job);
  const { program, knownValues } = await shipJob(job, { toCluster: true });
  setKnownValues(knownValues, program.traits);
  const [bridge, code] = await Promise.all([bridgeJar(warn), bundleTask(program, job.configuration)]);
  const files: Record<string, Uint8Array> = {
    "start.cjs": Buffer.from(START),
    "job.bin": serialize(shippedJob(job, program)),
    ...code,
    ...extras,
  };
  const spec = jobSpec(job, attached, Object.keys(files));
  files["job.json"] = Buffer.from(JSON.stringify(spec));
  const classes = unzipSync(bridge, { filter: ({ name }) => name.endsWith(".class") });
  const entries = Object.entries(files).map(([name, bytes]) => [`flink-ts/${name}`, bytes]);
  return zipSync(
    { "META-INF/MANIFEST.MF": Buffer.from(MANIFEST), ...classes, ...Object.fromEntries(entries) },
    { level: 1 },
  );
}

function shippedJob({ plan, configuration }: Job, program: ShippedJob["program"]): ShippedJob {
  // How to reach the cluster is nothing for its tasks to know, or for a jar to hold.
  const options = [...configuration.toMap()].filter(([key]) => !key.startsWith("rest."));
  return { plan, program, configuration: new Map(options) };
}

export function checkRunsOnCluster({ plan, configuration }: Job): void {
  const local = plan.nodes.find((node) => node.localOnly);
  if (local) {
    throw new FlinkError(`"${local.name}" cannot run on a cluster: ${local.localOnly}`, {
      operator: local.name,
      site: local.site,
    });
  }
  if (configuration.get(CheckpointingOptions.backend) === "lmdb" && !configuration.contains(ClusterOptions.nodeModules))
    throw needsFolder("lmdb");
  if (!canShip()) {
    throw new FlinkError("This program's functions cannot be sent to a cluster, as flink-ts did not load it.", {
      hint: "Start it with flink run, or with node --import flink-ts/register.",
    });
  }
}

/** They are unpacked into each Node process's working folder, under their own names. */
function extraFiles({ files, configuration }: Job): Record<string, Uint8Array> {
  const entries: Record<string, Uint8Array> = {};
  const named = [...files, ...configuration.get(CoreOptions.classpaths)];
  const names = new Map<string, string>();
  for (const path of new Set(named.map((file) => (file.startsWith("file:") ? pathOfFileUri(file) : resolve(file))))) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) throw new FlinkError(`The file ${path}, which should travel with the job, does not exist.`);
    if (names.has(basename(path)))
      throw new FlinkError(`${names.get(basename(path))} and ${path} would have the same name on the cluster.`, {
        hint: "Rename one.",
      });
    names.set(basename(path), path);
    const contents = stats.isDirectory()
      ? readdirSync(path, { recursive: true, encoding: "utf8" }).map((name) => join(path, name))
      : [path];
    for (const file of contents)
      if (statSync(file).isFile())
        entries[`files/${relative(join(path, ".."), file).replaceAll("\\", "/")}`] = readFileSync(file);
  }
  return entries;
}
