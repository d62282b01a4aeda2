import { createRequire } from "node:module";

type Planner = typeof import("./planner.js");

let loaded: Planner | undefined;

/** Every job imports the Table API's names, but only those that use them pay for the parser and the planner. */
export function planner(): Planner {
  return (loaded ??= createRequire(import.meta.url)("./planner.js") as Planner);
}
