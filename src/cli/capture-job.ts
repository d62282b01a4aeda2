import { JobTaken } from "../api/execution/launcher.js";
import type { Configuration } from "../config/configuration.js";
import { FlinkError } from "../errors/flink-error.js";
import type { Job } from "../engine/job/executor.js";
import { isSqlScript, type ProgramSource } from "./program-source.js";
import { ProgramRun, terminalOutput } from "./program-run.js";
import { reserveStdout } from "./terminal.js";

/**
 * The jobs of a program, which are not run: all of a SQL script's, and otherwise the first, since the rest of the
 * program may need its results. The program's prints go to stderr.
 */
export function captureJobs(source: ProgramSource, configuration: Configuration): Promise<Job[]> {
  reserveStdout();
  const jobs: Job[] = [];
  return new Promise((resolve, reject) => {
    const ended = new ProgramRun(source).run({
      configuration,
      output: terminalOutput,
      intercept(job) {
        jobs.push(job);
        if (isSqlScript(source.file)) return Promise.reject(new JobTaken());
        resolve(jobs);
        // The program stays at this point: an error would run its catch blocks for a failure that never was.
        return new Promise(() => {});
      },
      submitted() {},
      finished() {},
    });
    const hint = "It needs an `execute()`, or in SQL an INSERT or a SELECT.";
    const none = () => reject(new FlinkError(`${source.file} describes no job.`, { hint }));
    ended.then(() => (jobs.length > 0 ? resolve(jobs) : none()), reject);
  });
}
