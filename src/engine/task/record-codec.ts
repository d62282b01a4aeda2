import { FlinkError } from "../../errors/flink-error.js";
import { copyAsIfSent, copyRecord } from "../../values/codec/copy.js";
import { fieldCode, type Layout, LayoutCode, LayoutLearner, MOST_LAYOUTS } from "../../values/codec/layouts.js";
import { CommonStrings } from "../../values/text/common-strings.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import type { BatchReader, BatchWriter } from "./batch-bytes.js";
import { AS_EXPECTED, isAsExpected, readField, writeField } from "./field-codec.js";
import type { Deliver } from "./host.js";

// A record is one of these bytes, then its fields, then its key unless that is one of them. So a key selector runs once.
const ANY = 0;
const PARKED = 1;
/** Followed by a number and a `Form` as JSON, and then by the first record of the batch that has this form. */
const DEFINITION = 2;
/** Plus twice the number of the form; plus 1 if the key is not where the form says, and follows the fields. */
const FORM = 3;

/** A layout, and where the key is found in it: at a path, or at one for each part of a tuple. */
interface Form {
  readonly layout: Layout;
  readonly key?: { readonly paths: readonly Path[]; readonly isTuple: boolean };
}
type Path = Layout["keys"];

/** Returns false, and writes nothing, unless the record has its layout. */
type WriteForm = (writer: BatchWriter, record: unknown, key: unknown) => boolean;
export type ReadRecord = (reader: BatchReader, timestamp: number, hash: number) => void;

/** Records that cannot be encoded, on their way to a consumer on this thread. */
const parked = new Map<string, [record: unknown, key: unknown]>();

/** Writes the records of one channel, with code that is generated for the layouts that it meets. */
export class RecordWriter {
  /** A bit for each form that the current batch has defined. */
  defined = 0;
  private readonly forms: WriteForm[] = [];
  private readonly learner = new LayoutLearner();

  write(writer: BatchWriter, record: unknown, key: unknown): void {
    const { forms } = this;
    for (let index = 0; index < forms.length; index++) if (forms[index](writer, record, key)) return;
    writer.writeByte(ANY);
    writeField(writer, record);
    if (key === record && typeof key !== "object") writer.writeByte(AS_EXPECTED);
    else writeField(writer, key);
    const layout = typeof record === "object" ? this.learner.learn(record) : undefined;
    if (layout) forms.push(compileWriter({ layout, key: findKey(layout, record, key) }, record, forms.length, this));
  }
}

/** The error to give for a record that could not be written. Only a walk from the top can name the field at fault. */
export function refusalOf(record: unknown, error: unknown): unknown {
  try {
    copyAsIfSent(record);
    return error;
  } catch (better) {
    return better;
  }
}

/** Leaves a copy for the reader to pick up, and a ticket at `position`. On another thread, it fails with `refusal`. */
export function parkRecord(
  writer: BatchWriter,
  position: number,
  record: unknown,
  key: unknown,
  refusal: FlinkError,
): void {
  const sentKey = copyAsIfSent(key);
  const ticket = crypto.randomUUID();
  parked.set(ticket, [copyRecord(record), sentKey]);
  writer.position = position;
  writer.writeByte(PARKED);
  writeField(writer, [ticket, refusal.message, refusal.details.hint]);
}

function pickUp(reader: BatchReader): [record: unknown, key: unknown] {
  const [ticket, message, hint] = readField(reader) as string[];
  const record = parked.get(ticket)!;
  if (!parked.delete(ticket)) throw new FlinkError(message, { hint });
  return record;
}

function findKey(layout: Layout, record: unknown, key: unknown): Form["key"] {
  const isTuple = Array.isArray(key);
  const paths = (isTuple ? key : [key]).map((part) => (part === undefined ? undefined : pathTo(part, layout, record)));
  return paths.every((path) => path !== undefined) ? { paths, isTuple } : undefined;
}

function pathTo(part: unknown, { keys, parts }: Layout, owner: any): Path | undefined {
  for (const [index, key] of keys.entries()) {
    const rest = parts[index] ? pathTo(part, parts[index], owner[key]) : owner[key] === part ? [] : undefined;
    if (rest) return [key, ...rest];
  }
  return undefined;
}

function pathCode(path: Path): string {
  return path.reduce<string>((owner, key) => fieldCode(`${owner}?.`, key), "v");
}

function compileWriter(form: Form, record: unknown, number: number, owner: RecordWriter): WriteForm {
  const description = JSON.stringify(form);
  const define = (writer: BatchWriter) => {
    writer.writeByte(DEFINITION);
    writer.writeByte(number);
    writer.writeString(description);
    owner.defined |= 1 << number;
  };
  const code = new LayoutCode({ writeField, owner, define });
  const fields = ({ keys, parts }: Layout, sample: any): string => {
    const steps = keys.map((key, index) => {
      const part = parts[index];
      if (!part) return `writeField(w, ${fieldCode("v", key)});`;
      return `{ const x = ${fieldCode("v", key)};
        if (${code.guard(part, sample[key])}(x)) { w.writeByte(${AS_EXPECTED}); ${fields(part, sample[key])}(w, x); }
        else writeField(w, x); }`;
    });
    return code.define(`(w, v) => { ${steps.join("\n")} }`);
  };
  // An object is not taken from the record, which the consumer may change while it uses the key.
  const isAt = (part: string, path: Path) =>
    `(typeof ${part} === "string" ? ${part} === ${pathCode(path)} : typeof ${part} !== "object" && Object.is(${part}, ${pathCode(path)}))`;
  const { paths, isTuple } = form.key ?? {};
  const keyTests = isTuple
    ? [`Array.isArray(key) && key.length === ${paths!.length}`, ...paths!.map((path, at) => isAt(`key[${at}]`, path))]
    : [paths ? isAt("key", paths[0]) : "key === undefined"];
  return code.compile(`(w, v, key) => {
    if (!${code.guard(form.layout, record as object)}(v)) return false;
    if ((owner.defined & ${1 << number}) === 0) define(w);
    const holdsKey = ${keyTests.join(" && ")};
    w.writeByte(holdsKey ? ${FORM + 2 * number} : ${FORM + 2 * number + 1});
    ${fields(form.layout, record)}(w, v);
    if (!holdsKey) writeField(w, key);
    return true;
  }`);
}

/** One reader for records that hold their key, and one for the others. */
function compileReader({ layout: root, key }: Form, deliver: Deliver): ReadRecord[] {
  const code = new LayoutCode({ readField, isAsExpected, deliver, CommonStrings });
  const builder = (layout: Layout): string => {
    const fields = layout.parts.map((part) =>
      part
        ? `(isAsExpected(r) ? ${builder(part)}(r) : readField(r))`
        : `readField(r, ${code.define("new CommonStrings()")})`,
    );
    return code.define(`(r) => { ${code.construction(layout, fields)} }`);
  };
  const parts = key?.paths.map(pathCode).join(", ");
  const record = builder(root);
  const reading = (keyCode: string) =>
    `(r, timestamp, hash) => { const v = ${record}(r); deliver(v, timestamp, ${keyCode}, hash); }`;
  return code.compile(`[${reading(key?.isTuple ? `[${parts}]` : (parts ?? "undefined"))}, ${reading("readField(r)")}]`);
}

/** Makes the function that reads one record of an edge, from any of its channels, and delivers it. */
export function recordReader(deliver: Deliver): ReadRecord {
  const compiled = new Map<string, ReadRecord[]>();
  const readers = Array.from<ReadRecord>({ length: FORM + 2 * MOST_LAYOUTS });
  const read: ReadRecord = ownCopy(dispatching)(readers);
  readers[ANY] = ownCopy(readingAny)(readField, isAsExpected, deliver);
  readers[PARKED] = (reader, timestamp, hash) => {
    const [record, key] = pickUp(reader);
    deliver(record, timestamp, key, hash);
  };
  readers[DEFINITION] = (reader, timestamp, hash) => {
    const number = reader.readByte();
    const description = reader.readString();
    if (!compiled.has(description)) compiled.set(description, compileReader(JSON.parse(description), deliver));
    [readers[FORM + 2 * number], readers[FORM + 2 * number + 1]] = compiled.get(description)!;
    read(reader, timestamp, hash);
  };
  return read;
}

/** The usual kinds have a call each, since V8 inlines a call only if it has always gone to one function. */
const dispatching =
  (readers: readonly ReadRecord[]): ReadRecord =>
  (reader, timestamp, hash) => {
    const kind = reader.view.getUint8(reader.position++);
    if (kind === 3) readers[3](reader, timestamp, hash);
    else if (kind === 0) readers[0](reader, timestamp, hash);
    else readers[kind](reader, timestamp, hash);
  };

const readingAny =
  (read: typeof readField, isRecordItself: typeof isAsExpected, deliver: Deliver): ReadRecord =>
  (reader, timestamp, hash) => {
    const record = read(reader);
    deliver(record, timestamp, isRecordItself(reader) ? record : read(reader), hash);
  };
