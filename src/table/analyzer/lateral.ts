import { type Expr, TRUE } from "../expressions/expr.js";
import { misplacedFunction } from "../expressions/resolve.js";
import { tableFunctionFields } from "../functions/user-calls.js";
import { optionalFields } from "../logical/builders.js";
import type { Correlate } from "../logical/relation.js";
import type { From } from "../parser/ast.js";
import { type Span, SqlError, suggestion, unsupported } from "../parser/sql-error.js";
import { type Field, INT, notNull, typeName } from "../types/sql-type.js";
import type { Block } from "./block.js";

/** Joins the block's rows with what UNNEST or a table function makes of each. */
export function correlate(block: Block, from: From & { kind: "unnest" | "function" }, outer: boolean): Correlate {
  const { generator, args, fields } = from.kind === "unnest" ? unnest(block, from) : tableFunction(block, from);
  const input = block.relation;
  return {
    kind: "correlate",
    input,
    generator,
    args,
    outer,
    condition: TRUE,
    fields: [...input.fields, ...optionalFields(fields, outer)],
    at: from.at,
  };
}

type Generated = Pick<Correlate, "generator" | "args" | "fields">;

function unnest(block: Block, { operands, ordinality, at }: From & { kind: "unnest" }): Generated {
  if (operands.length > 1) throw unsupported("UNNEST of several collections", at, "Unnest them one after the other.");
  const collection = block.translate(operands[0]);
  const fields = elementFields(collection, operands[0].at);
  if (!ordinality) return { generator: "unnest", args: [collection], fields };
  return {
    generator: "unnest with ordinality",
    args: [collection],
    fields: [...fields, { name: "ORDINALITY", type: notNull(INT) }],
  };
}

function elementFields({ type }: Expr, at: Span | undefined): Field[] {
  if (type.kind === "MAP")
    return [
      { name: "KEY", type: type.key },
      { name: "VALUE", type: type.value },
    ];
  if (!("element" in type)) throw new SqlError(`UNNEST needs an ARRAY, MAP or MULTISET, not ${typeName(type)}.`, at);
  const { element } = type;
  return element.kind === "ROW"
    ? optionalFields(element.fields, element.nullable)
    : [{ name: "EXPR$0", type: element }];
}

function tableFunction(block: Block, { name, args, definition, at }: From & { kind: "function" }): Generated {
  const { functions } = block.context.scope;
  const generator = definition ?? functions.get(name.toUpperCase());
  if (generator && generator.kind !== "table") throw misplacedFunction(generator);
  if (!generator) {
    const known = [...functions.values()].filter((each) => each.kind === "table").map((each) => each.name);
    throw new SqlError(
      `Table function '${name}' not found.`,
      at,
      suggestion(name, [...known, "TUMBLE", "HOP", "CUMULATE", "SESSION"], "table functions"),
    );
  }
  const values = args.map(({ name: label, value, at: place }) => {
    if (label !== undefined || value.kind === "table" || value.kind === "descriptor")
      throw unsupported("A named, TABLE or DESCRIPTOR argument to a user's function", place);
    return block.translate(value);
  });
  return { generator, args: values, fields: tableFunctionFields(generator) };
}
