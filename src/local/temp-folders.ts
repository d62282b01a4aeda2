import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import type { Configuration } from "../config/configuration.js";
import { CoreOptions } from "../config/options/core.js";

const live = new Set<TempFolders>();
const removeAll = () => live.forEach((folders) => folders.remove());

/** A job's working folders, one in each of `io.tmp.dirs`. They are made on first use, and go at exit at the latest. */
export class TempFolders {
  readonly paths: readonly string[];

  constructor(configuration: Configuration) {
    const roots = configuration.get(CoreOptions.tmpDirs);
    const name = `flink-ts-${randomBytes(12).toString("hex")}`;
    this.paths = (roots.length > 0 ? roots : [tmpdir()]).map((root) => resolve(root, name));
    if (live.add(this).size === 1) process.on("exit", removeAll);
  }

  /** Removes `child` in each folder, or else the folders themselves. */
  remove(child?: string): void {
    for (const path of this.paths) {
      try {
        rmSync(resolve(path, child ?? "."), { recursive: true, force: true, maxRetries: 3 });
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ENOTDIR") throw error; // then it was never made
      }
    }
    if (child === undefined && live.delete(this) && live.size === 0) process.off("exit", removeAll);
  }
}
