import type { Relation } from "../logical/relation.js";
import type { Step } from "../operators/calc.js";

/** The step for a node that looks at one row at a time. */
export function stepOf(relation: Relation): Step | undefined {
  switch (relation.kind) {
    case "project":
      return { kind: "project", exprs: relation.exprs };
    case "filter":
      return { kind: "filter", condition: relation.condition };
    case "expand":
      return { kind: "expand", projections: relation.projections };
    case "correlate": {
      const { generator, args, outer, condition } = relation;
      return {
        kind: "correlate",
        generator,
        args,
        outer,
        condition,
        added: relation.fields.length - relation.input.fields.length,
      };
    }
    case "windowTable":
      return relation.window.kind === "SESSION"
        ? undefined
        : { kind: "windows", time: relation.time, window: relation.window };
    case "scan":
    case "stream":
    case "values":
    case "watermark":
    case "normalize":
    case "join":
    case "temporalJoin":
    case "aggregate":
    case "tableAggregate":
    case "windowAggregate":
    case "over":
    case "match":
    case "rank":
    case "sort":
    case "union":
      return undefined;
  }
}
