import * as block from "../../../values/text/json-bytes.js";
import { Code } from "../../expressions/code.js";
import { type Json, readJson } from "../../functions/json/json-tree.js";
import { type Field, isString, type SqlType } from "../../types/sql-type.js";
import type { SqlRow, SqlValue } from "../../types/sql-value.js";
import { makeTimestamp } from "../../types/timestamp.js";
import { type FromJson, jsonConverter, type JsonReadSettings } from "./json-values.js";
import { TimestampReader } from "./json-timestamps.js";

/**
 * Reads the lines of the loaded block that differ from a sample line in their values alone. It adds the row of the
 * line at `at`, and gives the start of the next. Any other line, and any bad value, gives -1 and is left to the parser.
 */
export type LineScanner = (text: string, at: number, rows: SqlRow[]) => number;

/** V8 does not optimize a function beyond some size. */
const MOST_KEYS = 100;
const KEY = /[ \t]*"([ !#-[\]-~]*)"[ \t]*:[ \t]*/y;
const AFTER_VALUE = /[ \t]*([,}])/y;
const LINE_END = /[ \t]*\r?\n/y;
const INTEGER_DIGITS: Partial<Record<SqlType["kind"], number>> = { TINYINT: 2, SMALLINT: 4, INT: 9, BIGINT: 15 };

/** Takes a value in any form that `valueEnd` knows. */
function generalReader(convert: FromJson): (text: string, at: number) => SqlValue {
  return (text, at) => {
    if (block.readNull(at) === null) return null;
    const plain = block.readString(text, at);
    const end = plain === undefined ? (block.cursor[0] = block.valueEnd(at)) : block.cursor[0];
    try {
      return end < 0 ? undefined : convert(plain ?? (readJson(text.slice(at, end)) as Json));
    } catch {
      return undefined;
    }
  };
}

class ScannerWriter {
  private readonly code = new Code();
  private readonly lines: string[] = [];
  /** Where the text starts that follows the last value. */
  private fixedFrom: number;
  private keys = 0;

  constructor(
    private readonly sample: string,
    private at: number,
    private readonly settings: JsonReadSettings,
  ) {
    this.fixedFrom = at;
  }

  write(wanted: readonly (Field | undefined)[]): LineScanner | undefined {
    const row = this.object(wanted, "");
    if (!row || !this.take(LINE_END)) return undefined;
    this.expectFixedText();
    return this.code.build(`return (text, at, rows) => { ${this.lines.join("\n")} rows.push(${row}); return at; };`);
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.sample);
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  /** Gives the source of the row, or undefined if the sample is beyond a scanner. */
  private object(wanted: readonly (Field | undefined)[], path: string): string | undefined {
    if (this.sample[this.at++] !== "{") return undefined;
    const sources = new Map<string, string>();
    for (let next: string | undefined = ","; next !== "}"; next = this.take(AFTER_VALUE)?.[1]) {
      const key = next && this.take(KEY)?.[1];
      if (key === undefined || sources.has(key) || ++this.keys > MOST_KEYS) return undefined;
      const source = this.value(wanted.find((field) => field?.name === key)?.type, path + key);
      if (source === undefined) return undefined;
      sources.set(key, source);
    }
    return `[${wanted.map((field) => (field && sources.get(field.name)) ?? "null").join(", ")}]`;
  }

  private value(type: SqlType | undefined, name: string): string | undefined {
    const { code, lines } = this;
    const first = this.sample[this.at];
    if (first === "{") return type && type.kind !== "ROW" ? undefined : this.object(type?.fields ?? [], `${name}.`);
    this.expectFixedText();
    if ((this.fixedFrom = this.at = block.valueEnd(this.at)) < 0) return undefined;
    const variable = `v${this.keys}`;
    if (!type) {
      const usual = first === '"' ? `${code.constant(block.skipString)}(at)` : "-1";
      lines.push(`const ${variable} = ${usual};`);
      lines.push(`if ((at = ${variable} >= 0 ? ${variable} : ${code.constant(block.valueEnd)}(at)) < 0) return -1;`);
      return "null";
    }
    const general = code.constant(generalReader(jsonConverter(name, type, this.settings)));
    lines.push(`const ${variable} = ${this.usualForm(type) ?? "undefined"} ?? ${general}(text, at);`);
    lines.push(`if (${variable} === undefined) return -1; at = ${code.constant(block.cursor)}[0];`);
    return variable;
  }

  /** Source that reads a value as those of its type are nearly always written, and otherwise gives undefined. */
  private usualForm(type: SqlType): string | undefined {
    const { code, settings } = this;
    const digits = INTEGER_DIGITS[type.kind];
    if (digits) return `${code.constant(block.readInteger)}(at, ${digits})`;
    if (isString(type)) return `${code.constant(block.readString)}(text, at)`;
    if (type.kind === "DOUBLE") return `${code.constant(block.readDouble)}(text, at)`;
    if (type.kind === "BOOLEAN") return `${code.constant(block.readBoolean)}(at)`;
    if (type.kind === "DECIMAL" && !settings.inferred)
      return `${code.constant(block.readDecimal)}(at, ${type.precision - type.scale}, ${type.scale})`;
    if (type.kind !== "TIMESTAMP" && type.kind !== "TIMESTAMP_LTZ") return undefined;
    if (settings.inferred && type.precision < 3) return undefined;
    const reader = new TimestampReader(settings.separator.charCodeAt(0), type.kind === "TIMESTAMP_LTZ");
    if (type.precision === 3) return `${code.constant(reader)}.read(at)`;
    const convert = (millis: number | undefined) => (millis === undefined ? millis : makeTimestamp(millis, 0, type));
    return `${code.constant(convert)}(${code.constant(reader)}.read(at))`;
  }

  /** The keys and punctuation between two values. */
  private expectFixedText(): void {
    const { code, fixedFrom, at } = this;
    const names = { bytes: code.constant(block.bytes), view: code.constant(block.view) };
    this.lines.push(`if (${block.differenceCode(fixedFrom, at, names)}) return -1; at += ${at - fixedFrom};`);
  }
}

/** The sample is the line of the loaded block at `at`, which must have been read without error. */
export function lineScanner(
  text: string,
  at: number,
  wanted: readonly (Field | undefined)[],
  settings: JsonReadSettings,
): LineScanner | undefined {
  return new ScannerWriter(text, at, settings).write(wanted);
}
