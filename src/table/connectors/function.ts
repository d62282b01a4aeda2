import { FlinkError } from "../../errors/flink-error.js";
import { suggestion } from "../parser/sql-error.js";
import { columnIndexes, type Connector } from "./connector.js";
import { FunctionLookup } from "./function-lookup.js";
import { checkMetadata } from "./metadata.js";

/** A table whose rows a user's function finds by key, such as from a REST API. */
export const functionTable: Connector = ({ table, options, functions }) => {
  const name = options.required("function");
  return {
    source: () => {
      checkMetadata(table, {}, "read");
      const user = functions?.get(name.toUpperCase());
      if (!user)
        throw options.invalid(
          "function",
          `names '${name}', which is not a function`,
          suggestion(name, functions?.keys() ?? [], "functions"),
        );
      if (user.kind !== "scalar" && user.kind !== "table")
        throw options.invalid("function", `names the ${user.kind} function '${name}'`);
      if (table.primaryKey.length === 0)
        throw new FlinkError(`Table ${table.name} needs a PRIMARY KEY, whose columns are the arguments of ${name}.`);
      const parameters = columnIndexes(table, table.primaryKey);
      return {
        changelog: "insert",
        bounded: false,
        callsFunction: true,
        scan: () => {
          throw new FlinkError(`Table ${table.name} calls a function, so it can only be looked up by its key.`, {
            hint: `Write JOIN ${table.name} FOR SYSTEM_TIME AS OF a column that is declared AS PROCTIME().`,
          });
        },
        lookup: (columns, keys) => {
          const missing = parameters.find((column) => !keys.includes(column));
          if (missing === undefined) return new FunctionLookup(user, table.columns, { parameters, keys, columns });
          throw new FlinkError(
            `A lookup in ${table.name} needs an equality with its key column '${table.columns[missing].name}'.`,
          );
        },
      };
    },
  };
};
