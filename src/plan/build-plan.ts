import { countOf } from "../errors/count-of.js";
import { FlinkError } from "../errors/flink-error.js";
import type { JobSettings } from "../operators/operator.js";
import { defaultMaxParallelism } from "../values/keys/key-groups.js";
import { policyOf } from "./error-policies.js";
import { assignOperatorIds, type SavedJob } from "./operator-ids.js";
import type { NodePart, Part, Plan, PlanEdge, PlanNode } from "./plan.js";
import { type Feed, type ShipStrategy, stateKeyOf, type Transformation } from "./transformation.js";

export interface PlanOptions {
  readonly settings: JobSettings;
  readonly parallelism: number;
  /** Below 1: derived from each operator's parallelism. */
  readonly maxParallelism: number;
  readonly chaining: boolean;
  readonly saved?: SavedJob;
}

export function parallelismOf(transformation: Transformation, jobParallelism: number): number {
  return transformation.nonParallel ? 1 : (transformation.parallelism ?? jobParallelism);
}

/** Checks the graph, which must list producers first, and settles parallelism, ship strategies and chains. */
export function buildPlan(
  transformations: readonly Transformation[],
  options: PlanOptions,
): { plan: Plan; parts: Part[] } {
  const operatorIds = assignOperatorIds(transformations, options.saved);
  const nodes = new Map<Transformation, PlanNode>();
  const edges: PlanEdge[] = [];
  const parts: Part[] = [];
  const chainOf = new Map<number, number[]>();

  for (const transformation of transformations) {
    const { name, site, operator, type, inputs } = transformation;
    const policy = policyOf(transformation);
    const value: NodePart = { operator, type, ...(policy && { policy }) };
    const part = parts.push({ operator: name, site, value }) - 1;
    const producers = inputs.flat().map((feed) => nodes.get(feed.from)!);
    const node = toNode(transformation, producers, operatorIds.get(transformation)!, part, options);
    nodes.set(transformation, node);
    chainOf.set(node.id, [node.id]);

    inputs.forEach((feeds, input) => {
      for (const feed of feeds) {
        const { partitioning, sideOutput } = feed;
        const producer = nodes.get(feed.from)!;
        const strategy = strategyOf(feed, producer, node);
        const chained =
          options.chaining &&
          strategy === "FORWARD" &&
          producers.length === 1 &&
          producer.slotSharingGroup === node.slotSharingGroup &&
          feed.from.chaining !== "never" &&
          !producer.blocking &&
          transformation.chaining === undefined;
        if (chained) {
          chainOf.get(producer.id)!.push(node.id);
          chainOf.set(node.id, chainOf.get(producer.id)!);
        }
        const edgeSite = partitioning?.site ?? site;
        const part = partitioning?.key && parts.push({ operator: name, site: edgeSite, value: partitioning }) - 1;
        edges.push({
          id: edges.length,
          from: producer.id,
          to: node.id,
          input,
          strategy,
          sideOutput,
          chained,
          site: edgeSite,
          part,
        });
      }
    });
  }
  const chains = [...new Set(chainOf.values())];
  return { plan: { settings: options.settings, nodes: [...nodes.values()], edges, chains }, parts };
}

function toNode(
  transformation: Transformation,
  producers: readonly PlanNode[],
  operatorId: string,
  part: number,
  options: PlanOptions,
): PlanNode {
  const { id, name, site, inputs, localOnly, unsaveable, eventTime } = transformation;
  const parallelism = parallelismOf(transformation, options.parallelism);
  const maxParallelism =
    transformation.maxParallelism ??
    (options.maxParallelism > 0 ? options.maxParallelism : defaultMaxParallelism(parallelism));
  if (parallelism > maxParallelism) {
    throw new FlinkError(`The parallelism (${parallelism}) is higher than the max parallelism (${maxParallelism}).`, {
      operator: name,
      site,
    });
  }
  if (unsaveable && options.settings.checkpointing)
    throw new FlinkError(`The job cannot be checkpointed: ${unsaveable}.`, { operator: name, site });
  const policy = policyOf(transformation);
  const inheritedGroups = new Set(producers.map((producer) => producer.slotSharingGroup));
  return {
    id,
    name,
    description: transformation.description ?? name,
    role: transformation.role ?? "operator",
    operatorId,
    identity: transformation.uid === undefined ? transformation.identity : undefined,
    query: transformation.query,
    parallelism,
    maxParallelism,
    slotSharingGroup:
      transformation.slotSharingGroup ?? (inheritedGroups.size === 1 ? [...inheritedGroups][0] : "default"),
    writer: transformation.writer ?? false,
    inputCount: inputs.length,
    keyed: inputs.flat().some(stateKeyOf),
    retains: transformation.retains ?? false,
    unbounded: Boolean(transformation.unbounded),
    blocking: transformation.blocking ?? false,
    localOnly,
    unsaveable,
    eventTime,
    ...(policy && { onError: { limit: policy.limit!, intervalMs: policy.intervalMs! } }),
    ...(transformation.traced && { traced: true }),
    ...(transformation.looksUp && { looksUp: true }),
    site,
    part,
  };
}

function strategyOf({ partitioning }: Feed, producer: PlanNode, consumer: PlanNode): ShipStrategy {
  const sameParallelism = producer.parallelism === consumer.parallelism;
  if (!partitioning) return sameParallelism ? "FORWARD" : "REBALANCE";
  if (partitioning.strategy !== "FORWARD" || sameParallelism) return partitioning.strategy;
  throw new FlinkError(
    `Forward partitioning does not allow change of parallelism: "${producer.name}" has ${countOf(producer.parallelism, "subtask")}, and "${consumer.name}" has ${consumer.parallelism}.`,
    {
      operator: consumer.name,
      site: partitioning.site ?? consumer.site,
      hint: "Use rebalance(), rescale(), shuffle(), broadcast() or global() instead.",
    },
  );
}
