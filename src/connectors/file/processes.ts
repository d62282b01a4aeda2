import fs from "node:fs";
import { hostname } from "node:os";
import { shortHash } from "./part-names.js";
import { errorCode } from "./paths.js";

// For telling whether the process that left a file behind is dead.

/** Equal for processes that can see each other's ids. */
export function hostId(): string {
  const namespace = "/proc/self/ns/pid";
  return shortHash(hostname() + (fs.existsSync(namespace) ? fs.readlinkSync(namespace) : ""));
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}
