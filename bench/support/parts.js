import { parseArgs } from "node:util";

/** The flags `--scale 0.1` and `--parts a,b` of a benchmark that has these parts, and `more` of its own. */
export function scaleAndParts(known, more = {}) {
  const options = { scale: { type: "string", default: "1" }, parts: { type: "string", default: known.join() } };
  const { values } = parseArgs({ options: { ...options, ...more } });
  const parts = values.parts.split(",");
  const unknown = parts.find((part) => !known.includes(part));
  if (unknown !== undefined) throw new Error(`There is no part "${unknown}". There are: ${known.join(", ")}.`);
  return { ...values, scale: Number(values.scale), parts };
}
