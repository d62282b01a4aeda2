import { AGGREGATE_FUNCTIONS } from "./aggregates/table.js";
import { SCALAR_FAMILIES } from "./scalar-table.js";
import type { Signature } from "./signature.js";

function describe({ names, syntax, about }: Signature): [syntax: string, meaning: string] {
  const synonyms = names.slice(1).map((name) => `\`${name}\``);
  return [`\`${syntax}\``, synonyms.length > 0 ? `${about} Also ${synonyms.join(", ")}.` : about];
}

/** The rows of docs/sql-functions.md, under their headings. */
export function functionReference(): [title: string, rows: string[][]][] {
  const families = { ...SCALAR_FAMILIES, Aggregates: AGGREGATE_FUNCTIONS };
  return Object.entries<readonly Signature[]>(families).map(([title, entries]) => [title, entries.map(describe)]);
}
