import type { DeadLetter } from "../../contracts/dead-letter.js";
import { ROW_KIND_SYMBOLS, ROW_KINDS } from "../../values/records/row.js";
import { type Field, STRING, TIMESTAMP_LTZ_3 } from "../types/sql-type.js";
import type { SqlRow } from "../types/sql-value.js";
import { textFormatter } from "../types/value-text.js";
import type { Layout } from "./rows.js";

export const LETTER_FIELDS: readonly Field[] = [
  ...["record", "error", "operator", "source_position"].map((name) => ({ name, type: STRING })),
  { name: "failed_at", type: TIMESTAMP_LTZ_3 },
];

/** Makes rows of `LETTER_FIELDS`. A failed row becomes a JSON object of its values as `CAST(... AS STRING)` gives them. */
export class LetterRows {
  constructor(
    private readonly layout: Layout | undefined,
    private readonly zone: string,
  ) {}

  of({ record, error, operator, sourcePosition, failedAt }: DeadLetter): SqlRow {
    return [this.textOf(record), error, operator, sourcePosition ?? null, failedAt];
  }

  private textOf(record: unknown): string | null {
    if (record instanceof Uint8Array) return Buffer.from(record).toString();
    if (!Array.isArray(record) || !this.layout) return typeof record === "string" ? record : null;
    const { types, updating, names } = this.layout;
    const entries = types.map((type, at) => [
      names?.length === types.length ? names[at] : `f${at}`,
      record[at] === null ? null : textFormatter(type, this.zone)(record[at]),
    ]);
    if (updating) entries.push(["$kind", ROW_KIND_SYMBOLS[ROW_KINDS[record[types.length]]]]);
    return JSON.stringify(Object.fromEntries(entries));
  }
}
