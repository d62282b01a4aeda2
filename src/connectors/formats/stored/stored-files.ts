import type { SourceBatch } from "../../../contracts/source.js";
import { FlinkError, messageOf } from "../../../errors/flink-error.js";
import { type BadRecordPolicy, BadRecords } from "../bad-records.js";
import type { FileRead } from "../format.js";
import { toJson } from "../json/json-text.js";
import { matchNames } from "../names.js";
import type { Shape } from "../record-schema.js";
import { convertBatch } from "../text/lines.js";
import type { RecordType, StoredType } from "./stored-type.js";

/** What becomes of one file's records, once their type is known. */
export interface Reading<T> {
  /** The places of the fields that are needed, if not all are. A reader may leave the others out. */
  readonly fields?: readonly number[];
  convert(stored: any): T;
  /** The text of a bad record. */
  show(stored: any): string;
}

/** Tells `choose` the type of the records, before the first of them. It answers with `Reading.fields`. */
export type StoredReader = (
  request: FileRead<number>,
  choose: (type: StoredType) => readonly number[] | undefined,
) => AsyncIterable<SourceBatch<unknown, number>>;

/** Reads a range of an Avro or Parquet file. */
export async function* readStoredFile<T>(
  format: "Avro" | "Parquet",
  request: FileRead<number>,
  policy: BadRecordPolicy | undefined,
  plan: (type: StoredType) => Reading<T>,
): AsyncIterable<SourceBatch<T, number>> {
  const read: StoredReader =
    format === "Avro"
      ? (await import("../avro/avro-container.js")).readAvroFile
      : (await import("../parquet/parquet-reader.js")).readParquetFile;
  const { name } = request.file;
  const bad = new BadRecords(policy, request.context);
  let reading!: Reading<T>;
  try {
    for await (const batch of read(request, (type) => (reading = plan(type)).fields))
      yield convertBatch(batch, reading.convert, bad, reading.show);
  } catch (error) {
    if (error instanceof FlinkError && error.message.includes(name)) throw error;
    const hint = error instanceof FlinkError ? error.details.hint : undefined;
    throw new FlinkError(`Cannot read ${name} as ${format}: ${messageOf(error)}`, {
      hint,
      input: name,
      permanent: true,
    });
  }
}

/** For each name, the place of its field in a file's record, or -1. */
export function placesOf(names: readonly string[], { fields }: RecordType): number[] {
  const found = fields.map(({ name }) => name);
  return matchNames(names, found, (problem, hint) => new FlinkError(problem, { hint }));
}

/** A file that has none of the wanted columns may be an old one, or the wrong one. */
export function warnOfNoColumns({ file, range, context }: FileRead, names: readonly string[], type: RecordType): void {
  if (range.start > 0) return;
  const listed = (all: readonly string[]) => all.slice(0, 20).join(", ");
  context.warn(
    `${file.name} has none of the columns ${listed(names)}. It has ${listed(type.fields.map(({ name }) => name))}.`,
  );
}

/** The same type, with its fields named as a schema names them, and JSON as text where the schema wants text. */
export function asInSchema(type: StoredType, shape: Shape): StoredType {
  if (type.kind === "optional") return { ...type, type: asInSchema(type.type, shape) };
  if (type.kind === "json" && shape.kind === "string") return { kind: "string" };
  if (type.kind === "array" && shape.kind === "array") return { ...type, item: asInSchema(type.item, shape.item) };
  if (type.kind === "map" && shape.kind === "record") return { ...type, value: asInSchema(type.value, shape.item) };
  if (type.kind !== "record" || shape.kind !== "object") return type;
  const places = placesOf(
    shape.fields.map(([name]) => name),
    type,
  );
  const fields = [...type.fields];
  shape.fields.forEach(([name, field], at) => {
    if (places[at] >= 0) fields[places[at]] = { name, type: asInSchema(type.fields[places[at]].type, field) };
  });
  return { ...type, fields };
}

/** Reads stored records as plain values, which `check` may refuse. */
export function plainReading<T>(toValue: (stored: any) => unknown, check: (value: unknown) => T): Reading<T> {
  return {
    convert: (stored) => check(toValue(stored)),
    show(stored) {
      try {
        return toJson(toValue(stored));
      } catch {
        return toJson(stored);
      }
    },
  };
}
