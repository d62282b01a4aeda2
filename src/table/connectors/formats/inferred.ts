import { RecordError } from "../../../connectors/formats/bad-records.js";
import { nameOf } from "../../expressions/cast.js";
import { isInteger, type SqlType } from "../../types/sql-type.js";
import { shortened } from "./wire-text.js";

// Whoever declares a type accepts what it leaves out of a value. A type that was inferred must leave out nothing.

const HINT =
  "The columns were inferred from the first rows. Declare them instead, as in CREATE TABLE t (name TYPE, ...) WITH ('connector' = 'filesystem', ...); DESCRIBE shows the inferred ones.";

/** Tells the texts of which the type would drop a fraction, or zeros in front. */
export function lossTest(type: SqlType): ((text: string) => boolean) | undefined {
  const isWhole = isInteger(type) || type.kind === "DECIMAL";
  const pattern = isWhole
    ? /^\s*(\+|-?0\d)|\.\d*[1-9]|\de-/i
    : "precision" in type && new RegExp(String.raw`\.\d{${type.precision}}\d*[1-9]`);
  return pattern ? (text) => pattern.test(text) : undefined;
}

export function misfit(field: string, shown: string, type: SqlType): RecordError {
  return new RecordError(`${shortened(shown)} does not fit the inferred type ${nameOf(type)}`, field, HINT);
}

export function refuseOtherKeys(object: Map<string, unknown>, names: ReadonlySet<string>, path: string): void {
  for (const key of object.keys())
    if (!names.has(key)) throw new RecordError("the first rows had no such key", path + key, HINT);
}
