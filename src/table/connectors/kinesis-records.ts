import { randomUUID } from "node:crypto";
import type { KinesisRecord } from "../../connectors/kinesis/definitions.js";
import { toUtf8 } from "../types/characters.js";
import { javaFormatter } from "../types/java-text.js";
import { STRING, TIMESTAMP_LTZ_3 } from "../types/sql-type.js";
import type { SqlRow } from "../types/sql-value.js";
import type { Conversion } from "./converted.js";
import type { Projection, TableFormat } from "./formats/table-format.js";
import { metadataFiller, type MetadataTable } from "./metadata.js";
import type { StoredColumn } from "./table-connector.js";

export const KINESIS_METADATA: MetadataTable<KinesisRecord> = {
  timestamp: { type: TIMESTAMP_LTZ_3, read: (record) => Math.floor(record.timestamp) },
  "shard-id": { type: STRING, read: (record) => record.shardId },
  "sequence-number": { type: STRING, read: (record) => record.sequenceNumber },
};

export class KinesisRowDecoder implements Conversion<KinesisRecord, SqlRow[]> {
  constructor(
    private readonly format: TableFormat,
    private readonly columns: readonly StoredColumn[],
    private readonly projection: Projection,
    private readonly zone: string,
  ) {}

  async create() {
    const { decode } = await this.format.messageCodec(this.projection);
    const fill = metadataFiller(this.columns, KINESIS_METADATA, this.zone);
    return (record: KinesisRecord) => decode(record.data).map((row) => fill(row, record));
  }
}

export type Message = readonly [partitionKey: string, data: Uint8Array];

export const partitionKeyOf = ([key]: Message): string => key;

export class MessageData {
  serialize([, data]: Message): Uint8Array {
    return data;
  }
}

const LONGEST_KEY = 256;

/** The partition key is made of the `keys` columns; without any, it is random, or fixed for each subtask. */
export class KinesisRowEncoder implements Conversion<SqlRow, Message> {
  constructor(
    private readonly format: TableFormat,
    private readonly columns: readonly StoredColumn[],
    private readonly partitioning: { keys: readonly number[]; delimiter: string; fixed: boolean },
  ) {}

  async create() {
    const { encode } = await this.format.messageCodec([]);
    const { keys, delimiter, fixed } = this.partitioning;
    const formats = keys.map((index) => javaFormatter(this.columns[index].type));
    const own = randomUUID();
    return (row: SqlRow): Message => {
      const fields = formats.map((format, at) => format(row[keys[at]])).join(delimiter);
      const data = encode(row) ?? "";
      return [
        fields.slice(0, LONGEST_KEY) || (fixed ? own : randomUUID()),
        typeof data === "string" ? toUtf8(data) : data,
      ];
    };
  }
}
