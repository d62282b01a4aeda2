import { once } from "node:events";
import { unwatchFile, watchFile } from "node:fs";
import { relative, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execaNode } from "execa";
import { jobSourceFiles } from "../../program/load.js";
import { describeFailure } from "../failure.js";
import { isSqlScript } from "../program-source.js";
import { colors } from "../terminal.js";
import { CHILD_VARIABLE } from "./child.js";

/** Polling survives editors that replace a file, and folders shared with a container. */
const POLL_MS = 200;
/** How long a run gets to close its functions before the next one starts regardless. */
const CLOSE_MS = 5000;

/** Runs this command line in a new process, again after every change to the job's sources, until interrupted. */
export async function watch(file: string): Promise<number> {
  const interrupted = Promise.race([once(process, "SIGINT").then(() => 130), once(process, "SIGTERM").then(() => 143)]);
  const watched = new Set([resolve(file)]);
  for (;;) {
    for (const source of await sourcesOf(file)) watched.add(source);
    const changed = nextChange(watched);
    const run = execaNode(process.argv[1], process.argv.slice(2), {
      stdio: "inherit",
      ipc: false,
      reject: false,
      // A signal listener of its own would end this process before the job has closed.
      cleanup: false,
      env: { [CHILD_VARIABLE]: "" },
    });
    let isWanted = true;
    void run.then(() => isWanted && note("Waiting for a change. Ctrl-C ends."));

    const event = await Promise.race([changed, interrupted]);
    isWanted = false;
    run.kill(event === 143 ? "SIGTERM" : "SIGINT");
    await Promise.race([run, event === 143 ? run : sleep(CLOSE_MS)]);
    run.kill("SIGKILL");
    await run;
    if (typeof event === "number") return event;
    note(`${relative(".", event)} changed. Running again.`);
  }
}

/** While the job does not compile, the run reports why, and the file at fault is watched. */
async function sourcesOf(file: string): Promise<string[]> {
  if (isSqlScript(file)) return [];
  try {
    return await jobSourceFiles(file);
  } catch (error) {
    const { site } = describeFailure(error);
    return site ? [resolve(site.replace(/:\d+:\d+$/, ""))] : [];
  }
}

function nextChange(files: ReadonlySet<string>): Promise<string> {
  return new Promise((resolve) => {
    for (const file of files) {
      watchFile(file, { interval: POLL_MS }, (now, before) => {
        if (now.mtimeMs === before.mtimeMs && now.size === before.size) return;
        for (const other of files) unwatchFile(other);
        resolve(file);
      });
    }
  });
}

function note(text: string): void {
  process.stderr.write(`${colors().dim(text)}\n`);
}
