import type { DataStream } from "../../api/datastream/data-stream.js";
import type { StreamExecutionEnvironment } from "../../api/datastream/environment.js";
import { functionSpec } from "../../api/specs.js";
import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { FlatMapOperator, MapOperator } from "../../operators/transforms.js";
import type { TransformationSpec } from "../../plan/transformation.js";
import type { Row } from "../../values/records/row.js";
import type { TypeInformation } from "../../values/types/type-information.js";
import { toTypeInformation, type TypeLike } from "../../values/types/type-like.js";
import { columnNamed } from "./select-list.js";
import { DataType } from "./data-types.js";
import { Schema, type ChangelogMode } from "./schema.js";
import { StreamStatementSet } from "./statement-set.js";
import { streamColumns } from "./stream-columns.js";
import { RecordsToRows, RowsToRecords, TableRowType } from "./stream-rows.js";
import { TableEnvironment } from "./table-environment.js";
import { Table } from "./table.js";

/** A conversion keeps no records, and stays in the subtasks of its input, so that changes stay in order. */
function converted<R>(stream: DataStream<any>, spec: TransformationSpec): DataStream<R> {
  return stream.transform<R>({ ...spec, retains: false, parallelism: stream.ownParallelism() });
}

/** A `TableEnvironment` that also turns streams into tables, and tables into streams. */
export class StreamTableEnvironment extends TableEnvironment {
  /** @internal */
  constructor(private readonly env: StreamExecutionEnvironment) {
    super(env);
  }

  /**
   * A table of the stream's records. Their columns come from the stream's declared type, or from a zod schema, `Types`
   * or `Schema` given here. A `Schema` can also add computed columns and a watermark.
   */
  fromDataStream<T>(stream: DataStream<T>, schema?: Schema | TypeLike<T>): Table {
    return this.tableOf(stream, schema, "insert");
  }

  /** A table that the rows of the stream change, each as its kind says. Upserts need a primary key in the schema. */
  fromChangelogStream(stream: DataStream<Row>, schema?: Schema, mode: ChangelogMode = "retract"): Table {
    return this.tableOf(stream, schema, mode);
  }

  override createTemporaryView<T>(path: string, source: Table | DataStream<T>, schema?: Schema | TypeLike<T>): void {
    super.createTemporaryView(path, source instanceof Table ? source : this.fromDataStream(source, schema));
  }

  /** The rows of a table that has only inserts. An event-time column becomes the records' timestamps. */
  toDataStream(table: Table): DataStream<Row>;
  /** The same as objects (by column name), tuples or single values of this type or class. */
  toDataStream<T>(table: Table, type: TypeLike<T> | (new () => T)): DataStream<T>;
  toDataStream(table: Table, target?: TypeLike<any> | (new () => any)): DataStream<any> {
    if (target === undefined) return this.streamOf(table, "insert", "row");
    if (typeof target === "function" && !("~standard" in target))
      return this.streamOf(table, "insert", "object", undefined, target as new () => object);
    const type = toTypeInformation(target as TypeLike<any>);
    const { kind, of, names } = type.describe();
    const shape = kind === "POJO" ? "object" : kind === "TUPLE" ? "tuple" : kind === "ROW" ? "row" : "value";
    const arity = shape === "value" ? 1 : of!.length;
    const chosen = shape === "object" ? table.select(...names!.map((name) => columnNamed(String(name)))) : table;
    if (chosen.relation.fields.length !== arity)
      throw new FlinkError(
        `The table has ${countOf(chosen.relation.fields.length, "column")}, but ${type} has ${arity}.`,
      );
    return this.streamOf(chosen, "insert", shape, type);
  }

  /** The changes of any table, as rows with a kind. A schema with columns picks and converts them. */
  toChangelogStream(table: Table, schema?: Schema, mode: ChangelogMode = "retract"): DataStream<Row> {
    const columns = (schema?.definition.columns ?? []).flatMap((column) =>
      column.kind === "physical" ? [columnNamed(column.name).cast(new DataType(column.type)).as(column.name)] : [],
    );
    return this.streamOf(columns.length > 0 ? table.select(...columns) : table, mode, "row");
  }

  override createStatementSet(): StreamStatementSet {
    return new StreamStatementSet(this.context, this.env);
  }

  private tableOf(stream: DataStream<any>, given: Schema | TypeLike<any> | undefined, changelog: ChangelogMode): Table {
    if (stream?.env !== this.env)
      throw new FlinkError("Only a stream of this table environment's own env can become a table.");
    const schema = given instanceof Schema ? given.definition : undefined;
    const type = given && !(given instanceof Schema) ? toTypeInformation(given) : stream.getType();
    const { fields, atomic } = streamColumns(type, schema);
    const rows = converted<any[]>(
      stream,
      functionSpec("DataStreamToTable", FlatMapOperator, new RecordsToRows(fields, atomic, changelog), ["flatMap"]),
    );
    const columns = fields.map(({ name, type: columnType }) => ({ name, type: columnType }));
    return new Table(this.context, this.context.session.streamOf({ stream: rows, fields: columns, changelog, schema }));
  }

  private streamOf<T>(
    table: Table,
    mode: ChangelogMode,
    shape: ConstructorParameters<typeof RowsToRecords>[1],
    type?: TypeInformation,
    recordClass?: new () => object,
  ): DataStream<T> {
    const relation = table.relationIn(this.context);
    const { stream } = this.context.session.toStream(relation, this.env, mode);
    const convert = new RowsToRecords(relation.fields, shape, recordClass);
    return converted(
      stream,
      functionSpec(
        "TableToDataStream",
        MapOperator,
        convert,
        ["map"],
        shape === "row" ? new TableRowType(relation.fields) : type,
      ),
    );
  }
}
