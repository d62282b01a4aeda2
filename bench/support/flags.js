import { parseArgs } from "node:util";

/** The flag `--scale 0.1`, as a number, and `more` of a benchmark's own. */
export function benchFlags(more = {}) {
  const { values } = parseArgs({ options: { scale: { type: "string", default: "1" }, ...more } });
  return { ...values, scale: Number(values.scale) };
}

/** The same, with `--parts a,b` for a benchmark that has these parts. */
export function scaleAndParts(known, more = {}) {
  const flags = benchFlags({ parts: { type: "string", default: known.join() }, ...more });
  const parts = flags.parts.split(",");
  const unknown = parts.find((part) => !known.includes(part));
  if (unknown !== undefined) throw new Error(`There is no part "${unknown}". There are: ${known.join(", ")}.`);
  return { ...flags, parts };
}
