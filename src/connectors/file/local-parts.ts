import fs from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { writeFully } from "../../state/file-bytes.js";
import { type PartFile, type PartStore, type StagedPart } from "./part-store.js";
import { displayPath, writing } from "./paths.js";
import { hostId, isRunning } from "./processes.js";

/** `.NAME.inprogress.HOST-PID`, with `.saved` added before a checkpoint names the file. */
const STAGING_NAME = /^\..+\.inprogress\.(?<host>[\da-f]{8})-(?<pid>\d+)(?<saved>\.saved)?$/;

/**
 * Part files wait, hidden, at the top of the output folder, so that one listing finds what a killed run left. A commit
 * renames them into their bucket. No file stays open between writes, so there can be any number of buckets.
 */
export class LocalPartStore implements PartStore {
  readonly appendable = true;
  private readonly host = hostId();

  constructor(
    private readonly base: string,
    private readonly warn: (message: string) => void,
  ) {
    writing(base, () => makeFolder(base));
  }

  create(relativePath: string): PartFile {
    const target = join(this.base, relativePath);
    let staging = join(this.base, `.${basename(target)}.inprogress.${this.host}-${process.pid}`);
    let length = 0;
    let savedLength: number | undefined;
    writing(staging, () => fs.writeFileSync(staging, "", { flag: "wx" }));
    return {
      append(bytes) {
        writing(staging, () =>
          withFile(staging, fs.constants.O_WRONLY | fs.constants.O_APPEND, (file) => writeFully(file, bytes)),
        );
        length += bytes.length;
      },
      save() {
        writing(staging, () => {
          if (length !== savedLength) withFile(staging, "r+", fs.fdatasyncSync);
          if (savedLength !== undefined) return;
          fs.renameSync(staging, (staging += ".saved"));
          syncFolder(dirname(staging));
        });
        savedLength = length;
        return { target, staging, length };
      },
      discard() {
        if (savedLength === undefined) fs.rmSync(staging, { force: true });
      },
    };
  }

  commit(parts: readonly StagedPart[]): StagedPart[] {
    const folders = new Set<string>();
    const gone: StagedPart[] = [];
    for (const part of parts.map((saved) => this.relocated(saved))) {
      if (writing(part.target, () => this.publish(part))) folders.add(dirname(part.target)).add(dirname(part.staging));
      else gone.push(part);
    }
    for (const folder of folders) if (fs.existsSync(folder)) writing(folder, () => syncFolder(folder));
    return gone;
  }

  mark(relativePath: string): void {
    const path = join(this.base, relativePath);
    writing(path, () => {
      makeFolder(dirname(path));
      fs.writeFileSync(path, "");
      syncFolder(dirname(path));
    });
  }

  sweep(isAbandoned: (name: string) => boolean, keep: readonly StagedPart[]): void {
    const kept = new Set(keep.map(({ staging }) => basename(staging)));
    for (const name of writing(this.base, () => fs.readdirSync(this.base))) {
      const { host, pid, saved } = STAGING_NAME.exec(name)?.groups ?? {};
      if (host === undefined || kept.has(name)) continue;
      const writer =
        host !== this.host || Number(pid) === process.pid ? "unknown" : isRunning(Number(pid)) ? "alive" : "dead";
      // What a dead process never saved is of no use to any job. What it saved may be named by another job's checkpoint.
      if ((writer === "dead" && !saved) || (writer !== "alive" && isAbandoned(name))) {
        writing(this.base, () => fs.rmSync(join(this.base, name), { force: true }));
      }
    }
  }

  /** A checkpoint names files where they were. If their folder has been moved or copied here since, they are here. */
  private relocated(part: StagedPart): StagedPart {
    const oldBase = dirname(part.staging);
    if (oldBase === this.base) return part;
    const [staging, target] = [part.staging, part.target].map((path) => join(this.base, relative(oldBase, path)));
    return fs.existsSync(staging) || fs.existsSync(target) ? { ...part, staging, target } : part;
  }

  /** Returns whether the part is now at its target. */
  private publish({ staging, target, length }: StagedPart): boolean {
    const staged = fs.statSync(staging, { throwIfNoEntry: false });
    const size = (staged ?? fs.statSync(target, { throwIfNoEntry: false }))?.size;
    if (size === undefined) return false;
    if (size < length) {
      throw new FlinkError(
        `${displayPath(staged ? staging : target)} has ${countOf(size, "byte")}, but had ${length} at the checkpoint`,
        {
          hint: "It was cut when the job was resumed from an earlier checkpoint. Resume from the newest one.",
          permanent: true,
        },
      );
    }
    if (!staged) {
      if (size > length)
        this.warn(`${displayPath(target)} was finished after this checkpoint, so its later records will come again.`);
      return true;
    }
    if (size > length) {
      withFile(staging, "r+", (file) => {
        fs.ftruncateSync(file, length);
        fs.fdatasyncSync(file);
      });
    }
    makeFolder(dirname(target));
    fs.renameSync(staging, target);
    return true;
  }
}

function withFile(path: string, flags: string | number, action: (descriptor: number) => void): void {
  const descriptor = fs.openSync(path, flags);
  try {
    action(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function syncFolder(path: string): void {
  if (process.platform !== "win32") withFile(path, "r", fs.fsyncSync);
}

function makeFolder(path: string): void {
  const first = fs.mkdirSync(path, { recursive: true });
  for (let made = path; first !== undefined && made.length >= first.length; made = dirname(made))
    syncFolder(dirname(made));
}
