import { FlinkError } from "../../errors/flink-error.js";
import { nearest } from "../../errors/nearest.js";
import type { SqlType } from "../types/sql-type.js";
import type { Connector } from "./connector.js";
import { datagen } from "./datagen.js";
import { filesystem } from "./filesystem.js";
import { functionTable } from "./function.js";
import { jdbc } from "./jdbc.js";
import { kafka, upsertKafka } from "./kafka.js";
import { kinesis } from "./kinesis.js";
import { OptionReader } from "./options.js";
import { postgresCdc } from "./postgres-cdc.js";
import { blackhole, print } from "./print.js";
import type { ConnectorSession, ConnectorTable, SinkRequest, TableSink, TableSource } from "./table-connector.js";
import { readWatermarkOptions } from "./watermark-options.js";

const CONNECTORS = new Map<string, Connector>(
  Object.entries({
    filesystem,
    kafka,
    "upsert-kafka": upsertKafka,
    kinesis,
    jdbc,
    "postgres-cdc": postgresCdc,
    function: functionTable,
    datagen,
    print,
    blackhole,
  }),
);

function holdsVariant(type: SqlType): boolean {
  if (type.kind === "ROW") return type.fields.some((field) => holdsVariant(field.type));
  if (type.kind === "MAP") return holdsVariant(type.key) || holdsVariant(type.value);
  return "element" in type ? holdsVariant(type.element) : type.kind === "VARIANT";
}

function refuseVariants(table: ConnectorTable, connector: string, options: OptionReader): void {
  const column = table.columns.find(({ type }) => holdsVariant(type));
  if (!column || ["print", "blackhole", "function"].includes(connector)) return;
  if ((options.text("format") ?? options.text("value.format"))?.endsWith("json")) return;
  throw new FlinkError(
    `The column '${column.name}' of table ${table.name} holds a VARIANT, which only JSON formats support.`,
    {
      hint: "Declare it as STRING, and convert with PARSE_JSON and JSON_STRING.",
    },
  );
}

function connect(table: ConnectorTable, session: ConnectorSession) {
  const options = new OptionReader(`table ${table.name}`, table.options);
  const name = options.required("connector");
  const connector = CONNECTORS.get(name);
  if (!connector) {
    const meant = nearest(name, CONNECTORS.keys());
    throw new FlinkError(`Table ${table.name} has the unknown connector '${name}'.`, {
      hint: meant ? `Did you mean '${meant}'?` : `The connectors are ${[...CONNECTORS.keys()].join(", ")}.`,
    });
  }
  refuseVariants(table, name, options);
  const connection = connector({ ...session, table, options });
  const watermarkOptions = connection.source && readWatermarkOptions(options);
  options.refuseUnknown(`The '${name}' connector of table ${table.name}`);
  return { ...connection, watermarkOptions, subject: `Table ${table.name} has the connector '${name}', which` };
}

export function createTableSource(table: ConnectorTable, session: ConnectorSession): TableSource {
  const { source, watermarkOptions, subject } = connect(table, session);
  if (!source) throw new FlinkError(`${subject} cannot be read.`);
  return { ...source(), watermarkOptions };
}

export function createTableSink(table: ConnectorTable, session: ConnectorSession, request: SinkRequest): TableSink {
  const { sink, canOverwrite, subject } = connect(table, session);
  if (!sink) throw new FlinkError(`${subject} cannot be written.`);
  if (request.overwrite && !canOverwrite) throw new FlinkError(`${subject} does not support INSERT OVERWRITE.`);
  return sink(request);
}
