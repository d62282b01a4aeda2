import { withColumns } from "../logical/builders.js";
import type { Join, Relation, TemporalJoin } from "../logical/relation.js";
import { timeRoles } from "../logical/time-attributes.js";
import { uniqueKeys } from "../logical/unique-keys.js";
import { pushFilters } from "../optimizer/push-filters.js";
import type { Expression, From } from "../parser/ast.js";
import { type Span, SqlError, unsupported } from "../parser/sql-error.js";
import { sameType, typeName } from "../types/sql-type.js";
import type { Block } from "./block.js";
import type { Context } from "./context.js";

const TIME_HINT = "Use a column with a WATERMARK, or one declared AS PROCTIME().";

/** What a temporal table function stands for. */
export interface VersionedTable {
  readonly relation: Relation;
  readonly version: NonNullable<TemporalJoin["version"]>;
}

export function versionedBy(relation: Relation, time: number, key: number): VersionedTable {
  if (timeRoles(pushFilters(relation))[time].attribute) return { relation, version: { key: [key], time } };
  throw new SqlError(
    `A temporal table function needs a time attribute, but '${relation.fields[time].name}' is not one.`,
    undefined,
    TIME_HINT,
  );
}

/** The table and the time, if the function is a temporal table function. */
export function temporalCall(
  { name, definition, args, at }: From & { kind: "function" },
  { scope }: Context,
): (VersionedTable & { asOf: Expression }) | undefined {
  const user = definition ?? scope.functions.get(name.toUpperCase());
  if (user?.kind !== "temporal table") return undefined;
  const asOf = args.length === 1 ? args[0].value : undefined;
  if (!asOf || asOf.kind === "table" || asOf.kind === "descriptor")
    throw new SqlError(`The temporal table function '${name}' takes one argument, a time attribute.`, at);
  return { ...(user.implementation as VersionedTable), asOf };
}

/**
 * Adds the time to `left` as a column, and returns how to make a temporal join of the plain one. `declared` is set for
 * a temporal table function.
 */
export function temporalJoin(
  left: Block,
  asOf: Expression,
  right: Relation,
  at: Span | undefined,
  declared?: VersionedTable["version"],
): (join: Join) => TemporalJoin {
  const expr = left.translate(asOf);
  const [relation, [time]] = withColumns(left.relation, [expr]);
  left.relation = relation;
  // A view shows its key and its time attribute only once its filters have made deduplications and interval joins.
  const { attribute } = timeRoles(pushFilters(relation))[time];
  if (!attribute)
    throw new SqlError(
      `${declared ? "A temporal table function" : "FOR SYSTEM_TIME AS OF"} needs a time attribute of the left table.`,
      asOf.at,
      TIME_HINT,
    );
  const convert =
    (version?: TemporalJoin["version"]) =>
    (join: Join): TemporalJoin => {
      const { condition, fields } = join;
      return {
        kind: "temporalJoin",
        left: join.left,
        right: join.right,
        condition,
        fields,
        outer: join.type === "left",
        time,
        version,
        at,
      };
    };
  if (declared && left.context.batch) throw unsupported("A temporal table function in batch mode", at);
  if (attribute === "proctime") return convert(declared);
  if (left.context.batch) throw unsupported("An event-time temporal join in batch mode", at);

  const versioned = pushFilters(right);
  const key = declared?.key ?? uniqueKeys(versioned)[0];
  const versionTime = timeRoles(versioned).findIndex(
    (role, index) => role.attribute === "rowtime" && (!declared || index === declared.time),
  );
  if (!key || versionTime < 0) {
    throw new SqlError(
      `The right side of a temporal join has no ${key ? "event-time attribute" : "primary key"}.`,
      at,
      "Declare a PRIMARY KEY and a WATERMARK, or use a view that keeps the latest row of each key.",
    );
  }
  const { type } = right.fields[versionTime];
  if (!sameType(type, expr.type))
    throw new SqlError(
      `The times of a temporal join must have one type, not ${typeName(expr.type)} and ${typeName(type)}.`,
      asOf.at,
    );
  return convert({ key, time: versionTime });
}
