import { FlinkError } from "./flink-error.js";
import { nearest } from "./nearest.js";

/** `what` names the setting in the error, as in "The batch size". `most` may be Infinity. */
export function wholeNumberIn(value: number, least: number, most: number, what: string): number {
  if (Number.isSafeInteger(value) && value >= least && value <= most) return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new FlinkError(`${what} must be a whole number ${range}, but is ${value}.`);
}

/** Refuses a misspelt option, which would otherwise do nothing: jobs are not type-checked when they run. */
export function checkOptionNames<Options extends object>(
  options: Options,
  known: readonly (keyof Options & string)[],
  owner: string,
): void {
  const unknown = Object.keys(options).find((name) => !(known as readonly string[]).includes(name));
  if (unknown === undefined) return;
  const meant = nearest(unknown, known);
  throw new FlinkError(`${owner} has no option "${unknown}".`, {
    hint: meant ? `Did you mean "${meant}"?` : `It has ${known.join(", ")}.`,
  });
}
