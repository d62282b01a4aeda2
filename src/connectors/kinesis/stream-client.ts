import type * as Sdk from "@aws-sdk/client-kinesis";
import type * as Http from "@smithy/node-http-handler";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import { loadAwsPackage } from "../aws/sdk.js";
import { Outage, type RetryContext } from "../outage.js";
import type { KinesisAddress } from "./builder.js";

/** How long a stream that has answered before may be unreachable or throttled before the job fails. */
export const PATIENCE_MS = 120_000;
const FIRST_CONTACT_MS = 1500;

const THROTTLED = /^(ProvisionedThroughputExceeded|LimitExceeded|Throttling|KMSThrottling)/;
const UNREACHABLE = /^E[A-Z_]+$/;

interface SdkError extends Error {
  code?: string;
  $metadata?: { httpStatusCode?: number };
}

/** One subtask's client for one stream. It retries by itself, as the SDK gives up on throttling too soon. */
export class StreamClient {
  /** The part of a request that names the stream. */
  readonly stream: { StreamName: string } | { StreamARN: string };
  private reached = false;

  private constructor(
    private readonly client: Sdk.Kinesis,
    readonly address: KinesisAddress,
    readonly context: RetryContext,
  ) {
    // Local servers know streams only by name.
    this.stream = address.arn && !address.endpoint ? { StreamARN: address.arn } : { StreamName: address.name };
  }

  static async open(address: KinesisAddress, context: RetryContext): Promise<StreamClient> {
    const { Kinesis } = await loadAwsPackage<typeof Sdk>("@aws-sdk/client-kinesis", "Kinesis");
    const { NodeHttpHandler } = await loadAwsPackage<typeof Http>("@smithy/node-http-handler", "Kinesis");
    const { region, endpoint, credentials } = address;
    const client = new Kinesis({
      region,
      endpoint,
      credentials: credentials && {
        accessKeyId: credentials.accessKeyId.reveal(),
        secretAccessKey: credentials.secretKey.reveal(),
      },
      maxAttempts: 1,
      // HTTP/1, which local servers speak too.
      requestHandler: new NodeHttpHandler({ connectionTimeout: 10_000, socketTimeout: 30_000 }),
    });
    return new StreamClient(client, address, context);
  }

  /** `task` completes "Could not ... the Kinesis stream". */
  async call<T>(task: string, request: (client: Sdk.Kinesis) => Promise<T>): Promise<T> {
    for (let outage: Outage | undefined; ;) {
      try {
        const response = await request(this.client);
        this.reached = true;
        return response;
      } catch (cause) {
        const error = (cause instanceof AggregateError ? cause.errors[0] : cause) as SdkError;
        this.reached ||= THROTTLED.test(error.name);
        const neverReached = !this.reached && this.context.attempt === 0;
        outage ??= new Outage(this.context);
        const problem = `Waiting for the Kinesis stream "${this.address.name}": ${error.name}`;
        if (isPassing(error) && (await outage.retry(problem, neverReached ? FIRST_CONTACT_MS : PATIENCE_MS))) continue;
        throw this.explain(task, error, neverReached);
      }
    }
  }

  close(): void {
    this.client.destroy();
  }

  private explain(task: string, error: SdkError, neverReached: boolean): FlinkError {
    const { name, credentials } = this.address;
    let reason = messageOf(error);
    // A complaint about a signature can quote the request.
    if (credentials) reason = reason.replaceAll(credentials.accessKeyId.reveal(), `${credentials.accessKeyId}`);
    const missing = error.name === "ResourceNotFoundException";
    return new FlinkError(`Could not ${task} the Kinesis stream "${name}": ${reason.split("\n")[0] || error.name}`, {
      hint: missing ? "Check the stream's name and the region." : hintFor(error),
      permanent: missing || neverReached,
    });
  }
}

function isPassing({ name, code, $metadata }: SdkError): boolean {
  const status = $metadata?.httpStatusCode ?? 0;
  return THROTTLED.test(name) || name === "TimeoutError" || UNREACHABLE.test(code ?? "") || status >= 500;
}

function hintFor({ name, code, message }: SdkError): string | undefined {
  if (UNREACHABLE.test(code ?? "")) return "Check the endpoint, the region and the network.";
  if (THROTTLED.test(name)) return "Give the stream more shards, or fewer other readers and writers.";
  if (message.includes("Region is missing")) return "Call setRegion, or set AWS_REGION.";
  if (/Credentials|Signature|UnrecognizedClient|AccessDenied|ExpiredToken/.test(name)) {
    return "Check the credentials: AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, AWS_PROFILE, or the machine's role.";
  }
  return undefined;
}
