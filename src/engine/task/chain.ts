import { closeAll } from "../../errors/close-all.js";
import type { Emit } from "../../operators/operator.js";
import { waitAtMost } from "../../operators/wait-at-most.js";
import type { NodePart, PlanEdge, PlanNode } from "../../plan/plan.js";
import type { Partitioning } from "../../plan/transformation.js";
import type { SnapshotPolicy } from "../../state/snapshots.js";
import type { KeyedStore } from "../../state/stores.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import { blameOperator, blameRecord } from "./failure.js";
import type { Deliver, OperatorSnapshot, TaskHost } from "./host.js";
import { HostedOperator } from "./hosted-operator.js";
import { KeyedStage } from "./keyed-stage.js";
import { type Consumer, OperatorOutput } from "./operator-output.js";
import { compileRoute } from "./routing.js";
import { Trace } from "./trace.js";
import { compileTracedRoute, openingEnvelopes, takesEnvelopes } from "./traced-edge.js";

export interface ChainInput {
  readonly deliver: Deliver;
  /** Returns whether any record was held back. */
  readonly flush: () => boolean;
}

/** What an `open` acquires after `close` has run is never released, so it is given a moment to finish. */
const OPEN_PATIENCE_MS = 2000;

/**
 * One subtask of a chain of operators, wired to call each other directly. Both hosts drive it the same way: `open`,
 * then input (or `poll`) and `snapshot`s, `endInput` for each input, `finish`, perhaps more `snapshot`s, and `close`.
 * While one of these is pending, the host must give no input and run no clock callback.
 */
export class Chain {
  /** Head first. */
  readonly operators: HostedOperator[] = [];
  private readonly aborter = new AbortController();
  private readonly trace: Trace | undefined;
  private opening: unknown;

  constructor(
    private readonly nodeIds: readonly number[],
    private readonly host: TaskHost,
  ) {
    this.trace = Trace.for(nodeIds.map((id) => this.node(id)));
  }

  /** Aborted when the chain closes. */
  get signal(): AbortSignal {
    return this.aborter.signal;
  }

  /** Takes the combined watermarks and idleness of the task's inputs. */
  get head(): HostedOperator {
    return this.operators[0];
  }

  /** Creates the operators and restores their state. If it throws, `close` must still be called. */
  async build(): Promise<void> {
    for (const id of this.nodeIds.toReversed()) {
      const node = this.node(id);
      try {
        const { operator, type, policy } = this.host.instantiate(node.part) as NodePart;
        const consumers = this.host.plan.edges.filter((edge) => edge.from === id).map((edge) => this.consumer(edge));
        const output = new OperatorOutput(consumers, type, this.host.plan.settings);
        const hosted = new HostedOperator(
          node,
          await this.host.savedState(node),
          output,
          this.host,
          this.aborter.signal,
        );
        await hosted.build(operator, this.trace, policy);
        this.operators.unshift(hosted);
      } catch (error) {
        throw blameOperator(error, node, this.host.subtask);
      }
    }
  }

  /** The way in for one of the head's edges. With `staged`, it may hold a few records back until `flush`, which is faster. */
  input(edge: PlanEdge, staged = false): ChainInput {
    const emit = this.head.input(edge.input, true);
    const { keyed, node, failures } = this.head;
    const flush = () => false;
    const opening = (deliver: Deliver) =>
      takesEnvelopes(node)
        ? openingEnvelopes(deliver, this.trace!, failures, (error) => this.host.fail(error))
        : deliver;
    if (!keyed) return { deliver: opening(emit), flush };
    if (edge.strategy !== "HASH") return { deliver: opening(ownCopy(withoutKey)(keyed, emit)), flush };
    const atOnce = opening(ownCopy(withKey)(keyed, emit));
    const stage = staged ? new KeyedStage(keyed, this.head.operator, atOnce) : { add: atOnce, flush };
    return { deliver: stage.add, flush: stage.flush };
  }

  async open(): Promise<void> {
    for (const hosted of this.operators.toReversed()) {
      await (this.opening = hosted.call(() => hosted.operator.open?.()));
      this.aborter.signal.throwIfAborted();
    }
    for (const hosted of this.operators.toReversed()) hosted.opened();
  }

  poll(): "more" | "wait" | "end" {
    return this.head.call(() => this.head.operator.poll!());
  }

  stopReading(): void {
    this.head.call(() => this.head.operator.stopReading?.());
  }

  async endInput(input: number): Promise<void> {
    await this.head.call(() => this.head.operator.endInput?.(input));
  }

  /** All of the head's inputs have ended, or the source has. Ends with the last watermark sent to every outlet. */
  async finish(): Promise<void> {
    for (const hosted of this.operators) {
      const { operator } = hosted;
      if (hosted !== this.head) await hosted.call(() => operator.endInput?.(0));
      // In BATCH, `finish` is when sorted input is fed, and none of that is late.
      if (hosted.node.inputCount > 0 && this.host.plan.settings.mode === "STREAMING") hosted.watermark(Infinity);
      await hosted.call(() => operator.finish?.());
      this.aborter.signal.throwIfAborted();
      if (hosted.node.inputCount > 0) hosted.watermark(Infinity);
      hosted.output.watermark(Infinity);
      hosted.unclaimed.report();
    }
  }

  /** Once the last operator is ready, `sendBarrier` and the freezing of all state happen in one synchronous step. */
  async snapshot(checkpointId: number, policy: SnapshotPolicy, sendBarrier: () => void): Promise<OperatorSnapshot[]> {
    for (const hosted of this.operators) {
      const pending = hosted.call(() => hosted.operator.prepareSnapshot?.(checkpointId));
      if (pending) await pending;
    }
    this.aborter.signal.throwIfAborted();
    sendBarrier();
    return this.operators.map((hosted) => hosted.snapshot(policy));
  }

  async notifyCheckpointComplete(checkpointId: number): Promise<void> {
    for (const hosted of this.operators)
      await hosted.call(() => hosted.operator.notifyCheckpointComplete?.(checkpointId));
  }

  notifyCheckpointAborted(checkpointId: number): void {
    for (const hosted of this.operators) hosted.call(() => hosted.operator.notifyCheckpointAborted?.(checkpointId));
  }

  /** Aborts the operators' signal, so that whatever they wait for ends. */
  abort(): void {
    this.aborter.abort();
  }

  /** Closes every operator, last first, whatever happens. The first error wins. */
  async close(): Promise<void> {
    this.abort();
    await waitAtMost(this.opening, OPEN_PATIENCE_MS);
    await closeAll(
      this.operators
        .toReversed()
        .flatMap((hosted) => [
          () => hosted.call(() => hosted.operator.close?.()),
          () => hosted.call(() => hosted.keyed?.close()),
        ]),
    );
  }

  private node(id: number): PlanNode {
    return this.host.plan.nodes.find((node) => node.id === id)!;
  }

  private consumer(edge: PlanEdge): Consumer {
    const { host } = this;
    const { sideOutput } = edge;
    const consumer = this.node(edge.to);
    if (edge.chained) {
      const next = this.operators.find((hosted) => hosted.node === consumer)!;
      const copies = consumer.retains || this.node(edge.from).retains ? "always" : "if shared";
      const { readingInput } = next.operator;
      const sharing: Consumer["sharing"] =
        readingInput && ((copy) => next.input(0, false, readingInput(next.output.leavesRecords ? same : copy)));
      return { sideOutput, emit: next.input(0), sharing, events: [next], sent: next.received, copies };
    }
    const outlets = host.outlets(edge);
    const sent = { count: 0 };
    const partitioning = edge.part === undefined ? undefined : (host.instantiate(edge.part) as Partitioning);
    const blame = blameRecord(consumer, host.subtask, edge.site);
    const route = { edge, producer: this.node(edge.from), consumer, partitioning, outlets, sent, blame };
    const emit = takesEnvelopes(consumer) ? compileTracedRoute(route, this.trace, host.subtask) : compileRoute(route);
    return { sideOutput, emit, events: outlets, sent, copies: "never" };
  }
}

const same = <T>(value: T) => value;

const withKey =
  (keyed: KeyedStore, emit: Emit): Deliver =>
  (value, timestamp, key, hash) => {
    keyed.setKey(key, hash);
    emit(value, timestamp);
  };

const withoutKey =
  (keyed: KeyedStore, emit: Emit): Emit =>
  (value, timestamp) => {
    keyed.setKey(undefined, 0);
    emit(value, timestamp);
  };
