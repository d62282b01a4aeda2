import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { Row } from "../../values/records/row.js";
import { cast } from "../expressions/cast.js";
import { ONE_ROW, pick, range } from "../logical/builders.js";
import type { Relation } from "../logical/relation.js";
import type { Expression } from "../parser/ast.js";
import type { Session } from "../session/session.js";
import { isNumeric, isString, isTemporal, type Field, type SqlType } from "../types/sql-type.js";
import { ApiExpression, nodeOf, type Operand } from "./api-expression.js";
import { Translation } from "./select-list.js";
import { literalOf } from "./user-literals.js";

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** The cells of one row: from `row(...)`, a `Row`, a tuple, an object, or a lone value. */
function cellsOf(value: unknown, names: readonly string[]): readonly unknown[] {
  if (value instanceof ApiExpression)
    return value.node.kind === "call" && value.traits.given ? (value.traits.given.value as unknown[]) : [value];
  if (value instanceof Row) return value.nameBased ? names.map((name) => value.getField(name)) : value.fields;
  return Array.isArray(value) ? value : isRecord(value) ? names.map((name) => value[name]) : [value];
}

function namesOf(values: readonly unknown[]): string[] {
  const [first] = values;
  if (isRecord(first)) return [...new Set(values.flatMap((value) => Object.keys(value as object)))];
  return first instanceof Row && first.names ? [...first.names] : cellsOf(first, []).map((_, index) => `f${index}`);
}

/** A plain value is read as the declared type. An expression, or a value of a neighbouring type, is cast to it. */
function typedCell(cell: unknown, { name, type }: Field, session: Session): Expression {
  const given = cell instanceof ApiExpression && cell.node.kind === "typed" ? cell.traits.given : undefined;
  if (cell instanceof ApiExpression && !given) return { kind: "cast", operand: cell.node, type, lenient: false };
  const value = given ? given.value : cell;
  const converts =
    (typeof value === "string" && isTemporal(type)) || (isString(type) && isNumeric(literalOf(value).type));
  return {
    kind: "typed",
    expression: converts ? cast(literalOf(value), type, session.scope()) : literalOf(value, type, `the column ${name}`),
  };
}

export function valuesTable(session: Session, type: SqlType | undefined, values: readonly unknown[]): Relation {
  const declared = type && (type.kind === "ROW" ? type.fields : [{ name: "f0", type }]);
  if (values.length === 0) {
    if (declared) return { kind: "values", rows: [], fields: declared };
    throw new FlinkError("fromValues needs at least one row, or a type.");
  }
  const names = declared?.map((field) => field.name) ?? namesOf(values);
  const translation = new Translation(session, [], { from: { kind: "relation", relation: ONE_ROW } });
  const rows = values.map((value, index) => {
    const cells = cellsOf(value, names);
    if (cells.length !== names.length)
      throw new FlinkError(
        `Row ${index + 1} of fromValues has ${countOf(cells.length, "value")} rather than ${names.length}.`,
      );
    const nodes = cells.map((cell, at) =>
      declared ? typedCell(cell, declared[at], session) : nodeOf(cell as Operand),
    );
    return nodes.map((node) => translation.node(new ApiExpression(node)));
  });
  const relation = pick(session.analyze({ kind: "values", rows }), range(0, names.length), names);
  return declared ? { ...relation, fields: declared } : relation;
}
