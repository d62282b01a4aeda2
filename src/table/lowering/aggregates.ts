import { TableOptions } from "../../config/options/table.js";
import { defineOperator } from "../../operators/operator.js";
import { type AggregateCall, canMerge, canRetract, dependsOnOrder } from "../functions/aggregates/resolve.js";
import { range } from "../logical/builders.js";
import { nodeText } from "../logical/explain.js";
import type { Aggregate, TableAggregate, WindowAggregate, WindowTable } from "../logical/relation.js";
import { timeRoles, windowEnd } from "../logical/time-attributes.js";
import { FinalAggregateOperator } from "../operators/aggregate/final-aggregate.js";
import { FiringAggregateOperator } from "../operators/aggregate/firing-aggregate.js";
import { type AggregateConfig, GroupAggregateOperator } from "../operators/aggregate/group-aggregate.js";
import { type LocalAggregateConfig, LocalAggregateOperator } from "../operators/aggregate/local-aggregate.js";
import type { MiniBatchSettings } from "../operators/aggregate/mini-batch.js";
import { SessionAggregateOperator, SessionTableOperator } from "../operators/aggregate/sessions.js";
import { TableAggregateOperator } from "../operators/aggregate/table-aggregate.js";
import { WindowAggregateOperator, type Windowing } from "../operators/aggregate/window-aggregate.js";
import { rowKey } from "../operators/rows.js";
import { type Span, SqlError } from "../parser/sql-error.js";
import { type Flow, type Lowering, type OperatorSpec, statefulSpec, stateSettings } from "./flow.js";

function miniBatchOf({ configuration }: Lowering): MiniBatchSettings | undefined {
  if (!configuration.get(TableOptions.miniBatch)) return undefined;
  const [size, latency] = [
    configuration.get(TableOptions.miniBatchSize),
    configuration.get(TableOptions.miniBatchLatency),
  ];
  if (size && latency) return { size, latency };
  const missing = size ? TableOptions.miniBatchLatency : TableOptions.miniBatchSize;
  throw new SqlError(
    `Mini-batches need a positive ${missing.key}.`,
    undefined,
    `For example: SET '${missing.key}' = '${size ? "1s" : "10000"}'.`,
  );
}

function requireRetract(call: Pick<AggregateCall, "name" | "user">, at: Span | undefined): void {
  if (canRetract(call)) return;
  throw new SqlError(
    `The aggregate ${call.name} cannot take rows back, but its input is updating.`,
    at,
    call.user ? "Give it a retract method." : "Use batch mode.",
  );
}

/** Adds the aggregate that `define` makes, after a local one with the settings `local` if there are any and it can have one. */
function phased(
  lowering: Lowering,
  node: Aggregate | WindowAggregate,
  local: Pick<LocalAggregateConfig, "windowing" | "miniBatch"> | undefined,
  define: (config: AggregateConfig) => Pick<OperatorSpec, "name" | "operator">,
): Flow {
  const { aggregations } = node;
  let flow = lowering.lower(node.input);
  let { keys } = node;
  const { types, updating } = flow.layout;
  if (updating) for (const { call } of aggregations) requireRetract(call, node.at);
  const spec = { aggregations, keyTypes: keys.map((key) => types[key]), retracting: updating };
  const packed =
    local !== undefined &&
    !updating &&
    lowering.configuration.get(TableOptions.aggregatePhases) !== "ONE_PHASE" &&
    // A user's accumulator may be anything, and need not be fit to cross an exchange.
    aggregations.every(({ call }) => canMerge(call) && !dependsOnOrder(call) && !call.user);
  const description = nodeText(node);
  if (packed) {
    const operator = defineOperator(LocalAggregateOperator, { spec, key: rowKey(types, keys), ...local });
    flow = flow.chained({
      name: "LocalAggregate",
      description,
      operator,
      output: { types: spec.keyTypes, updating: false },
    });
    keys = range(0, keys.length);
  }
  const config = {
    ...stateSettings(lowering, node, node.kind === "aggregate" ? node.ttl : undefined),
    spec,
    input: flow.layout,
    packed,
  };
  return flow.keyed(keys, { ...define(config), ...statefulSpec(lowering, node) });
}

export function lowerAggregate(lowering: Lowering, node: Aggregate, updateBefore: boolean): Flow {
  if (lowering.batch)
    return phased(lowering, node, {}, (config) => ({
      name: "Aggregate",
      operator: defineOperator(FinalAggregateOperator, config),
    }));
  const { firing } = node;
  if (firing) {
    return phased(lowering, node, undefined, (config) => ({
      name: "FiringWindowAggregate",
      operator: defineOperator(FiringAggregateOperator, { ...config, firing, updateBefore }),
    }));
  }
  const end = windowEnd(node.input, node.keys);
  if (end) {
    return phased(lowering, node, undefined, (config) => ({
      name: "WindowAggregate",
      operator: defineOperator(FinalAggregateOperator, { ...config, ends: [end] }),
    }));
  }
  const miniBatch = miniBatchOf(lowering);
  // Two phases share the latency.
  const half = miniBatch && { ...miniBatch, latency: miniBatch.latency / 2 };
  return phased(lowering, node, half && { miniBatch: half }, (config) => ({
    name: "GroupAggregate",
    operator: defineOperator(GroupAggregateOperator, {
      ...config,
      updateBefore,
      miniBatch: config.packed ? half : miniBatch,
    }),
  }));
}

export function lowerTableAggregate(lowering: Lowering, node: TableAggregate): Flow {
  const { user, args, keys } = node;
  const flow = lowering.lower(node.input);
  const input = flow.layout;
  if (input.updating) requireRetract({ name: user.name, user }, node.at);
  const config = { ...stateSettings(lowering, node), user, args, input, keyTypes: keys.map((key) => input.types[key]) };
  const operator = defineOperator(TableAggregateOperator, config);
  return flow.keyed(keys, { name: "GroupTableAggregate", operator, ...statefulSpec(lowering, node) });
}

/** Also checks that a window on a stream has a time attribute. */
export function windowingOf(
  { batch }: Lowering,
  { input, time, window, at }: WindowAggregate | WindowTable,
): Windowing {
  const { attribute } = timeRoles(input)[time];
  if (!batch && !attribute) {
    const hint =
      "Declare a WATERMARK for the column, or use one declared AS PROCTIME(). Regular joins, GROUP BY and expressions make plain timestamps of both.";
    throw new SqlError(
      `In streaming mode ${window.kind} needs a time attribute, but its time column is a plain timestamp.`,
      at,
      hint,
    );
  }
  return { window, time: !batch && attribute === "proctime" ? undefined : time };
}

export function lowerWindowAggregate(lowering: Lowering, node: WindowAggregate): Flow {
  const { window, time } = windowingOf(lowering, node);
  const session = window.kind === "SESSION";
  return phased(
    lowering,
    node,
    session || time === undefined ? undefined : { windowing: { window, time } },
    (config) => ({
      name: "WindowAggregate",
      operator: defineOperator(session ? SessionAggregateOperator : WindowAggregateOperator, {
        ...config,
        window,
        time,
      }),
    }),
  );
}

export function lowerSessionTable(lowering: Lowering, node: WindowTable): Flow {
  const flow = lowering.lower(node.input);
  const operator = defineOperator(SessionTableOperator, {
    ...stateSettings(lowering, node),
    ...windowingOf(lowering, node),
    input: flow.layout,
  });
  return flow.keyed(node.keys, { name: "SessionWindows", operator, ...statefulSpec(lowering, node) });
}
