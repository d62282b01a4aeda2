import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Configuration } from "../../config/configuration.js";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import type { JobControl, JobDirectory, ListedJob } from "../control/job-directory.js";
import { FlinkError } from "../../errors/flink-error.js";
import { asUri } from "./cluster-options.js";
import { rootCause } from "./remote-failure.js";
import { RestClient, RestError } from "./rest-client.js";

export interface SnapshotOptions {
  readonly formatType?: "CANONICAL" | "NATIVE";
}

/** The jobs of the cluster that `configuration` names. */
export function clusterJobs(configuration: Configuration, options: SnapshotOptions = {}): JobDirectory {
  const rest = new RestClient(configuration);
  return {
    async list(): Promise<ListedJob[]> {
      const { jobs } = await rest.request("GET", "/jobs/overview");
      return jobs.map((job: any) => ({ id: job.jid, name: job.name, startedAt: job["start-time"], status: job.state }));
    },
    control: (id) => new RemoteControl(rest, id, configuration, options),
  };
}

/** Asks `path` until it gives an answer, more and more rarely. */
export async function pollUntilCompleted(rest: RestClient, path: string): Promise<any> {
  for (let pause = 20; ; pause = Math.min(pause * 1.05, 500)) {
    const answer = await rest.get(path);
    if (answer.status.id === "COMPLETED") return answer;
    await sleep(pause);
  }
}

export class RemoteControl implements JobControl {
  protected readonly path: string;

  constructor(
    protected readonly rest: RestClient,
    readonly id: string,
    private readonly configuration: Configuration,
    private readonly options: SnapshotOptions = {},
  ) {
    this.path = `/jobs/${id}`;
  }

  async cancel(): Promise<void> {
    await this.rest
      .insist(() => this.rest.request("PATCH", `${this.path}?mode=cancel`))
      .catch((error) => {
        const hasEnded =
          error instanceof RestError &&
          (error.status === 409 || /without ?cancellation|terminal state/i.test(error.trace));
        if (!hasEnded) throw error;
      });
    await pollUntilCompleted(this.rest, `${this.path}/execution-result`);
  }

  async savepoint(directory?: string): Promise<string> {
    const body = { "target-directory": this.target(directory), formatType: this.options.formatType };
    return (await this.operation("savepoints", "savepoints", body)).location;
  }

  async stop(directory: string | undefined, drain: boolean): Promise<string> {
    const body = { targetDirectory: this.target(directory), drain, formatType: this.options.formatType };
    return (await this.operation("stop", "savepoints", body)).location;
  }

  async checkpoint(full = false): Promise<number> {
    const body = { checkpointType: full ? "FULL" : "CONFIGURED" };
    return (await this.operation("checkpoints", "checkpoints", body)).checkpointId;
  }

  private target(directory = this.configuration.get(CheckpointingOptions.savepointDirectory)): string | undefined {
    return directory && asUri(directory);
  }

  /** With an id of ours, Flink starts the operation once however often it is asked. */
  private async operation(action: string, kind: "savepoints" | "checkpoints", body: object): Promise<any> {
    const triggerId = randomBytes(16).toString("hex");
    await this.rest.insist(() => this.rest.request("POST", `${this.path}/${action}`, { ...body, triggerId }));
    const { operation } = await pollUntilCompleted(this.rest, `${this.path}/${kind}/${triggerId}`);
    const failure = operation["failure-cause"] ?? operation.failureCause;
    if (failure) throw new FlinkError(`The ${kind.slice(0, -1)} failed: ${rootCause(failure["stack-trace"])}`);
    return operation;
  }
}
