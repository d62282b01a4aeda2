import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { nearest } from "../../errors/nearest.js";
import { previewValue } from "../codec/format.js";
import { Row } from "./row.js";

/** One step of a field expression. `f1`, `1` and Scala's `_2` may be a position or a name: the record decides. */
export interface FieldStep {
  readonly name: string;
  readonly position: number | undefined;
}

export interface FieldAccessor {
  get(record: any): any;
  /** Changes the record in place and returns it. For `"*"`, or position 0 of a basic value, it returns `value`. */
  set(record: any, value: unknown): any;
}

/** The steps of a position or an expression such as `"f1.user.zip"`. A wildcard adds none. */
export function parseField(field: string | number): FieldStep[] {
  if (typeof field === "number") {
    if (Number.isInteger(field) && field >= 0) return [{ name: String(field), position: field }];
    throw new FlinkError(`Tuple position is out of range: ${field}`, { hint: "Positions are counted from 0." });
  }
  const names = typeof field === "string" ? field.trim().split(".") : [""];
  if (names.at(-1) === "*" || names.at(-1) === "_") names.pop();
  if (names.some((name) => name === "" || name === "*")) {
    throw new FlinkError(`Invalid field expression ${previewValue(field)}.`, {
      hint: 'Write a position, or names joined by dots, as in "user.zip" or "f1.0". "*" is the whole record.',
    });
  }
  return names.map((name) => {
    const [, prefix, digits] = /^(f|_|)(\d{1,9})$/.exec(name) ?? [];
    const position = Number(digits) - (prefix === "_" ? 1 : 0);
    return { name, position: position >= 0 ? position : undefined };
  });
}

/** One field gives its value, and several a tuple. */
export function fieldsGetter(fields: readonly (string | number)[]): (record: any) => any {
  if (fields.length === 0) throw new FlinkError("At least one field is needed.");
  const paths = fields.map(parseField);
  const reads = paths.map((steps, path) => readCode(steps, path));
  const result = reads.length === 1 ? reads[0] : `[${reads.join(", ")}]`;
  return compile(paths, `(record) => { let value, next; return ${result}; }`);
}

export function fieldAccessor(field: string | number): FieldAccessor {
  const steps = parseField(field);
  const get = fieldsGetter([field]);
  if (steps.length === 0) return { get, set: (_record, value) => value };
  const last = steps.at(-1)!;
  const key = last.position ?? JSON.stringify(last.name);
  const isPlain =
    last.position === undefined
      ? `${isRecordCode("owner")} && typeof (next = owner[${key}]) !== "function" && next !== undefined`
      : `Array.isArray(owner) && ${key} < owner.length`;
  const set = `(record, field) => {
    let value, next;
    const owner = ${readCode(steps.slice(0, -1), 0)};
    if (${isPlain}) {
      try {
        owner[${key}] = field;
        return record;
      } catch {} // writeStep tries again, and explains
    }
    return writeStep(owner, paths[0], field) ? record : field;
  }`;
  return { get, set: compile([steps], set) };
}

let compiled = 0;

function compile(paths: FieldStep[][], code: string): any {
  // The number keeps V8 from sharing type feedback between accessors with the same text.
  const source = `"use strict"; return ${code}; // ${compiled++}`;
  return new Function("paths", "readStep", "writeStep", "Row", source)(paths, readStep, writeStep, Row);
}

function isRecordCode(variable: string): string {
  return `typeof ${variable} === "object" && ${variable} !== null && ${variable}.constructor !== Row`;
}

/** An expression that handles arrays and present properties itself, and leaves the rest to `readStep`. */
function readCode(steps: FieldStep[], path: number): string {
  const moves = steps.map(({ name, position }, index) => {
    const direct =
      position === undefined
        ? `${isRecordCode("value")} && (next = value[${JSON.stringify(name)}]) !== undefined && typeof next !== "function" ? next`
        : `Array.isArray(value) && ${position} < value.length ? value[${position}]`;
    return `, value = ${direct} : readStep(value, paths[${path}], ${index})`;
  });
  return `(value = record${moves.join("")})`;
}

function isBasic(value: unknown): boolean {
  if (typeof value !== "object") return value !== undefined;
  return value instanceof Date || typeof (value as { toExponential?: unknown } | null)?.toExponential === "function";
}

function isIndexed(value: object): value is unknown[] {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

function rowField(row: Row, { name, position }: FieldStep): string | number {
  return position === undefined || row.names?.includes(name) ? name : position;
}

function method(owner: any, verbs: string[], name: string): ((...args: unknown[]) => unknown) | undefined {
  const suffix = name[0].toUpperCase() + name.slice(1);
  return verbs.map((verb) => owner[verb + suffix]).find((member) => typeof member === "function");
}

function readStep(owner: any, steps: FieldStep[], index: number): unknown {
  const step = steps[index];
  const { name, position } = step;
  if (steps.length === 1 && name === "0" && isBasic(owner)) return owner;
  if (typeof owner === "object" && owner !== null) {
    if (owner instanceof Row) return owner.getField(rowField(owner, step));
    if (position !== undefined && isIndexed(owner)) {
      if (position < owner.length) return owner[position];
      throw new FlinkError(`Tuple position is out of range: ${position}`, {
        hint: `${previewValue(owner)} has ${countOf(owner.length, "field")}, counted from 0.`,
      });
    }
    const value = owner[name];
    if (typeof value !== "function" && (value !== undefined || name in owner)) return value;
    const getter = method(owner, ["get", "is"], name);
    if (getter) return getter.call(owner);
  }
  throw missingField(owner, steps, index);
}

/** False if the record is a basic value, which can only be replaced. */
function writeStep(owner: any, steps: FieldStep[], value: unknown): boolean {
  const step = steps.at(-1)!;
  readStep(owner, steps, steps.length - 1);
  if (isBasic(owner)) return false;
  if (owner instanceof Row) owner.setField(rowField(owner, step), value);
  else if (step.position !== undefined && isIndexed(owner)) owner[step.position] = value;
  else if (!(step.name in owner && typeof owner[step.name] !== "function" && Reflect.set(owner, step.name, value))) {
    const setter = method(owner, ["set"], step.name);
    if (!setter) {
      throw new FlinkError(`The field "${step.name}" of ${previewValue(owner)} has a getter but no setter.`, {
        hint: "Add a setter, or use reduce to build the new record yourself.",
      });
    }
    setter.call(owner, value);
  }
  return true;
}

function missingField(owner: unknown, steps: FieldStep[], index: number): FlinkError {
  const { name } = steps[index];
  const whole = steps.length > 1 ? ` (of "${steps.map((step) => step.name).join(".")}")` : "";
  const names = typeof owner === "object" && owner !== null && !Array.isArray(owner) ? Object.keys(owner) : [];
  const close = nearest(name, names);
  let hint = "Use a function in place of the field expression if records may lack the field.";
  if (close) hint = `Did you mean "${close}"?`;
  else if (Array.isArray(owner)) hint = 'The fields of a tuple are positions: 0, "f0" or "_1".';
  return new FlinkError(`Unable to find field "${name}"${whole} in ${previewValue(owner)}.`, { hint });
}
