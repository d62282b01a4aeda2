import { relative } from "node:path";
import type { UserProgram } from "../module/user-program.js";
import type { Obstacle } from "./obstacle.js";

/** Why an operator cannot leave the program's own thread. */
export interface Flaw {
  /** The rest of a sentence that begins with the operator. */
  readonly problem: string;
  readonly site: string | undefined;
  readonly hint: string;
}

/** How a flaw names a value. One without a name is a part, or what a step was given. */
export interface Subject {
  readonly name: string | undefined;
  readonly site: string | undefined;
}

const OPEN_HINT = "Create it in the open() method of a rich function, which runs in each subtask.";

export function flawOfObstacle(obstacle: Obstacle, { name, site }: Subject, program: UserProgram | undefined): Flaw {
  const changedAt = program?.journal.makerOf(obstacle.chain.at(-1))?.changedAt?.describe();
  if (name === undefined) {
    // The way through the operator's own settings means nothing to the user.
    const start = obstacle.chain.findIndex((value: any) => program?.classes.has(value.constructor));
    obstacle.chain = obstacle.chain.slice(start < 0 ? -2 : start);
    const type = start < 0 ? undefined : (obstacle.chain[0] as object).constructor;
    const declared = type && program!.classes.get(type)!;
    name = type?.name ?? "";
    site ??= declared?.module.syntax.siteOf(declared.node);
  }
  const path = (name + obstacle.path()).replace(/^\./, "");
  const why = changedAt ? `that ${placeOf(changedAt)} changes` : "and cannot be sent to its subtasks";
  return { problem: `uses "${path}", which is ${obstacle.description} ${why}`, site, hint: OPEN_HINT };
}

/** A site as a sentence gives it. */
export function placeOf(site: string | undefined): string {
  return site ? relative(".", site).replace(/:\d+$/, "") : "the program";
}
