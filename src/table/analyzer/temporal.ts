import { withColumns } from "../logical/builders.js";
import type { Join, Relation, TemporalJoin } from "../logical/relation.js";
import { timeRoles } from "../logical/time-attributes.js";
import { uniqueKeys } from "../logical/unique-keys.js";
import { pushFilters } from "../optimizer/push-filters.js";
import type { Expression } from "../parser/ast.js";
import { type Span, SqlError, unsupported } from "../parser/sql-error.js";
import { sameType, typeName } from "../types/sql-type.js";
import type { Block } from "./block.js";

/** Adds the time to `left` as a column, and returns how to make a temporal join of the plain one. */
export function temporalJoin(
  left: Block,
  asOf: Expression,
  right: Relation,
  at: Span | undefined,
): (join: Join) => TemporalJoin {
  const expr = left.translate(asOf);
  const [relation, [time]] = withColumns(left.relation, [expr]);
  left.relation = relation;
  // A view shows its key and its time attribute only once its filters have made deduplications and interval joins.
  const { attribute } = timeRoles(pushFilters(relation))[time];
  if (!attribute)
    throw new SqlError(
      "FOR SYSTEM_TIME AS OF needs a time attribute of the left table.",
      asOf.at,
      "Use a column with a WATERMARK, or one declared AS PROCTIME().",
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
  if (attribute === "proctime") return convert();
  if (left.context.batch) throw unsupported("An event-time temporal join in batch mode", at);

  const versioned = pushFilters(right);
  const [key] = uniqueKeys(versioned);
  const versionTime = timeRoles(versioned).findIndex((role) => role.attribute === "rowtime");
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
