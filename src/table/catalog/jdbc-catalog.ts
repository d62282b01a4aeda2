import { FlinkError } from "../../errors/flink-error.js";
import { inspect } from "../connectors/inspection/inspect.js";
import type { PostgresServer } from "../connectors/inspection/postgres-tables.js";
import { OptionReader } from "../connectors/options.js";
import type { TableDefinition } from "../parser/ast.js";
import type { RemoteCatalog } from "./catalog.js";

const inQuotes = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** The tables of a Postgres server, named as Flink's JDBC catalog names them: `schema.table`, where `public.` may be left out. */
export class JdbcCatalog implements RemoteCatalog {
  constructor(
    private readonly name: string,
    private readonly options: Readonly<Record<string, string>>,
  ) {
    const { "base-url": url = "", "default-database": database } = options;
    const reader = new OptionReader(`catalog ${name}`, options);
    reader.ignore("type", "username", "password", "base-url", "default-database");
    reader.refuseUnknown(`The jdbc catalog '${name}'`);
    if (url === "" || database === undefined)
      throw new FlinkError(`The jdbc catalog '${name}' needs the options 'base-url' and 'default-database'.`, {
        hint: "As in 'base-url' = 'jdbc:postgresql://localhost:5432', 'default-database' = 'shop'.",
      });
  }

  databases(): string[] {
    return inspect("postgresDatabases", this.server(this.options["default-database"]));
  }

  tables(database: string): string[] {
    return inspect("postgresTables", this.server(database));
  }

  table(database: string, name: string): TableDefinition | undefined {
    const [, schema = "public", table] = /^(?:([^.]*)\.)?(.*)$/s.exec(name)!;
    const found = inspect("postgresTable", this.server(database), schema, table);
    if (!found) return undefined;
    const { username, password } = this.options;
    return {
      columns: found.fields.map((field) => ({ kind: "physical", ...field })),
      primaryKey: found.primaryKey.length > 0 ? { columns: found.primaryKey } : undefined,
      partitionedBy: [],
      options: {
        connector: "jdbc",
        // A reference to a secret stays one, unless it stands for the whole URL.
        url: this.options["base-url"].includes("://")
          ? urlOf(this.options["base-url"], database)
          : this.server(database).url,
        "table-name": `${inQuotes(schema)}.${inQuotes(table)}`,
        "case-sensitive": "true",
        ...(username !== undefined && { username }),
        ...(password !== undefined && { password }),
      },
    };
  }

  private server(database: string): PostgresServer {
    const reader = new OptionReader(`catalog ${this.name}`, this.options);
    const url = urlOf(reader.required("base-url"), database);
    return { url, username: reader.text("username"), password: reader.text("password") };
  }
}

function urlOf(base: string, database: string): string {
  return base.replace(
    /^(.*?:\/\/[^/?]*|[^?]*?)\/?(?:(?<=\/)[^/?]*)?(\?.*)?$/s,
    (_, host, query = "") => `${host}/${encodeURIComponent(database)}${query}`,
  );
}
