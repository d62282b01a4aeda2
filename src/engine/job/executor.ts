import type { Configuration } from "../../config/configuration.js";
import type { ErrorDetails, FlinkError } from "../../errors/flink-error.js";
import type { Accumulator } from "../../contracts/accumulators/accumulator.js";
import type { Part, Plan } from "../../plan/plan.js";
import type { JobReport } from "./report.js";

/** A job that is ready to run. */
export interface Job {
  readonly plan: Plan;
  readonly parts: readonly Part[];
  readonly configuration: Configuration;
  /** Whether the program will read `collected()`. */
  readonly collects: boolean;
  /** Extra files that a cluster needs. */
  readonly files: readonly string[];
}

/** Where a job is in its life. The last three are final. */
export const JobStatus = {
  INITIALIZING: "INITIALIZING",
  RUNNING: "RUNNING",
  RESTARTING: "RESTARTING",
  CANCELLING: "CANCELLING",
  CANCELED: "CANCELED",
  FAILED: "FAILED",
  FINISHED: "FINISHED",
} as const;
export type JobStatus = keyof typeof JobStatus;

export interface JobOutcome {
  readonly status: "FINISHED" | "CANCELED" | "FAILED";
  readonly runtimeMs: number;
  /** Merged by name. */
  readonly accumulators: ReadonlyMap<string, Accumulator<unknown, unknown>>;
  readonly error?: FlinkError;
  /** `suspend` ended it before the end of its input. */
  readonly suspended?: boolean;
}

/** What is known of a message besides its text. */
export interface LogContext {
  /** Unset, a warning. */
  readonly level?: "info" | "warning" | "error";
  readonly job?: string;
  readonly jobId?: string;
  readonly operator?: string;
  /** Counted from 1, as in `2/4`. */
  readonly subtask?: string;
  /** Of the messages on one topic, one in each `log.repeat-interval` is shown. */
  readonly topic?: string;
  readonly failure?: ErrorDetails;
  /** A failure that deserves its whole report. */
  readonly error?: FlinkError;
}

/** Where a running job's output goes. */
export interface JobOutput {
  /** Whole lines. A promise is backpressure. */
  print(stream: "stdout" | "stderr", text: string): Promise<void> | undefined;
  /** Warnings, restarts, and notices such as the number of late records. */
  warn(message: string, about?: LogContext): void;
}

/** A submitted job, on either host. */
export interface JobHandle {
  readonly id: string;
  /** Never rejects. Settles after every `close()` has run and all output has been handed over. */
  readonly outcome: Promise<JobOutcome>;
  status(): Promise<JobStatus>;
  /** Resolves when the job has ended. */
  cancel(): Promise<void>;
  /** Both resolve to the savepoint's path. Without a directory, the configured one is used. */
  savepoint(directory?: string): Promise<string>;
  stop(directory: string | undefined, drain: boolean): Promise<string>;
  /** Resolves to the checkpoint's id. A `full` one does not build on earlier ones. */
  checkpoint(full?: boolean): Promise<number>;
  accumulators(): Promise<ReadonlyMap<string, Accumulator<unknown, unknown>>>;
  /** What operators passed to `sendToClient`. Ends with the job, however it ends. */
  collected(): AsyncIterable<Uint8Array>;
  /** Local jobs only: takes a last checkpoint, keeps it, and ends the job. Without checkpointing, cancels. */
  suspend?(): Promise<void>;
  /** Local jobs only: current metrics. Also works after the end. Busy time is sampled once it has been asked for. */
  report?(withBusyTime?: boolean): Promise<JobReport>;
}

export type Executor = (job: Job, output: JobOutput) => Promise<JobHandle>;
