import type { Configuration } from "./configuration.js";
import { CoreOptions } from "./options/core.js";

export function isRemote(configuration: Configuration): boolean {
  return configuration.get(CoreOptions.target) === "remote";
}
