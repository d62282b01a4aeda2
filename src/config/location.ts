import { resolve } from "node:path";

/** A path or URI that means the same to a process with another working directory. */
export function absoluteLocation(location: string): string {
  return /^[a-z][\w+.-]+:\//i.test(location) ? location : resolve(location);
}
