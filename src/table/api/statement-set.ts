import type { StreamExecutionEnvironment } from "../../api/datastream/environment.js";
import { FlinkError } from "../../errors/flink-error.js";
import type { Insert, Statement } from "../parser/ast.js";
import { parseStatement } from "../parser/parse.js";
import { SqlError } from "../parser/sql-error.js";
import type { TableDescriptor } from "./schema.js";
import type { TableContext } from "./table-context.js";
import type { TableResult } from "./table-result.js";
import type { Table, TablePipeline } from "./table.js";

/** Several INSERTs that run as one job, and read their common tables once. */
export class StatementSet {
  private inserts: Insert[] = [];

  /** @internal */
  constructor(/** @internal */ protected readonly context: TableContext) {}

  add(pipeline: TablePipeline): this {
    this.inserts.push(pipeline.insert);
    return this;
  }

  addInsert(target: string | TableDescriptor, table: Table, overwrite = false): this {
    return this.add(table.insertInto(target, overwrite));
  }

  addInsertSql(sql: string): this {
    const statement = parseStatement(sql);
    if (statement.kind !== "insert") throw new SqlError("addInsertSql takes only an INSERT.", statement.at);
    this.inserts.push(statement);
    return this;
  }

  explain(): string {
    return this.context.explain(this.statement());
  }

  printExplain(): this {
    console.log(this.explain());
    return this;
  }

  /** Starts the job, and leaves the set empty. */
  execute(): Promise<TableResult> {
    return this.context.execute(this.take());
  }

  /** @internal */
  protected take(): Statement & { kind: "statementSet" } {
    const statement = this.statement();
    this.inserts = [];
    return statement;
  }

  private statement(): Statement & { kind: "statementSet" } {
    if (this.inserts.length === 0)
      throw new FlinkError("The statement set is empty.", { hint: "Call addInsert or addInsertSql." });
    return { kind: "statementSet", inserts: this.inserts };
  }
}

/** A `StatementSet` that can also be part of a DataStream job. */
export class StreamStatementSet extends StatementSet {
  /** @internal */
  constructor(
    context: TableContext,
    private readonly env: StreamExecutionEnvironment,
  ) {
    super(context);
  }

  /** Lets the next `env.execute()` run the INSERTs, and leaves the set empty. */
  attachAsDataStream(): void {
    this.context.session.attach(this.take().inserts, this.env);
  }
}
