import type { Configuration } from "../../config/configuration.js";
import type { Graph } from "../../plan/graph.js";
import { nodeText } from "../logical/explain.js";
import { queryDigest } from "../logical/query-digest.js";
import type { Relation } from "../logical/relation.js";
import { isUpdating } from "../logical/time-attributes.js";
import { inputsOf } from "../logical/tree.js";
import type { Layout } from "../operators/rows.js";
import {
  lowerAggregate,
  lowerSessionTable,
  lowerTableAggregate,
  lowerWindowAggregate,
  windowingOf,
} from "./aggregates.js";
import { applyStep } from "./async.js";
import { Flow, type Lowering, typesOf } from "./flow.js";
import { lowerJoin, lowerTemporalJoin } from "./joins.js";
import { lowerMatch } from "./match.js";
import { lowerNormalize, lowerOver, lowerRank, lowerSort } from "./ordering.js";
import { lowerScan, lowerStream, lowerValues, lowerWatermark } from "./sources.js";

/** Adds the operators of optimized plans to a job's graph. A node that they share is added once. */
export class PlanLowering implements Lowering {
  private readonly consumers = new Map<Relation, number>();
  private readonly shared = new Map<Relation, Flow>();

  constructor(
    readonly graph: Graph,
    readonly configuration: Configuration,
    readonly batch: boolean,
    roots: readonly Relation[],
  ) {
    const count = (relation: Relation) => {
      const known = this.consumers.get(relation) ?? 0;
      this.consumers.set(relation, known + 1);
      if (relation.kind === "stream") for (const { from } of relation.stream.feeds) graph.continueAfter(from);
      if (known === 0) inputsOf(relation).forEach(count);
    };
    roots.forEach(count);
  }

  readonly layoutOf = (relation: Relation): Layout => ({
    types: typesOf(relation),
    names: relation.fields.map(({ name }) => name),
    updating: !this.batch && isUpdating(relation),
  });

  digestOf(relation: Relation): string | undefined {
    return this.batch ? undefined : queryDigest(relation);
  }

  lower(relation: Relation, updateBefore = true): Flow {
    if (this.consumers.get(relation) === 1) return this.lowerNode(relation, updateBefore);
    if (!this.shared.has(relation)) this.shared.set(relation, this.lowerNode(relation, true).settled());
    return this.shared.get(relation)!;
  }

  private lowerNode(node: Relation, updateBefore: boolean): Flow {
    switch (node.kind) {
      case "scan":
        return lowerScan(this, node);
      case "stream":
        return lowerStream(this, node);
      case "values":
        return lowerValues(this, node);
      case "watermark":
        return lowerWatermark(this, node);
      case "normalize":
        return lowerNormalize(this, node, updateBefore);
      case "union":
        return Flow.union(
          node.inputs.map((input) => this.lower(input, updateBefore)),
          this.layoutOf(node),
        );
      case "join":
        return lowerJoin(this, node);
      case "temporalJoin":
        return lowerTemporalJoin(this, node);
      case "aggregate":
        return lowerAggregate(this, node, updateBefore);
      case "tableAggregate":
        return lowerTableAggregate(this, node);
      case "windowAggregate":
        return lowerWindowAggregate(this, node);
      case "over":
        return lowerOver(this, node);
      case "match":
        return lowerMatch(this, node);
      case "rank":
        return lowerRank(this, node, updateBefore);
      case "sort":
        return lowerSort(this, node);
      case "windowTable":
        if (node.window.kind === "SESSION") return lowerSessionTable(this, node);
        windowingOf(this, node);
        return this.lowerStep(node, updateBefore);
      case "project":
      case "filter":
      case "expand":
      case "correlate":
        return this.lowerStep(node, updateBefore);
    }
  }

  private lowerStep(node: Extract<Relation, { input: Relation }>, updateBefore: boolean): Flow {
    return applyStep(this, this.lower(node.input, updateBefore), node, nodeText(node));
  }
}
