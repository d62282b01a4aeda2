import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { Configuration } from "../config/configuration.js";
import { closeAll } from "../errors/close-all.js";
import { FlinkError } from "../errors/flink-error.js";
import type { Part, Plan, PlanEdge, PlanNode } from "../plan/plan.js";
import { chunksOf, EXACT } from "../state/snapshots.js";
import { Chain } from "../engine/task/chain.js";
import type { Outlet, SavedState, TaskHost } from "../engine/task/host.js";
import type { HostedOperator } from "../engine/task/hosted-operator.js";
import { TaskClock } from "../engine/task/task-clock.js";
import { WatermarkValve } from "../engine/task/valve.js";

/** Each operator's state, by operator id. */
export type SavedStates = ReadonlyMap<string, SavedState>;

/** Hosts a whole plan at parallelism 1. Nothing happens by itself: the caller moves the records and the clock. */
export class ManualJob implements TaskHost {
  readonly subtask = 0;
  readonly attempt = 0;
  readonly activeNode = new Int32Array(1);
  readonly clock = new TaskClock(
    () => {},
    () => this.time,
  );
  /** Producers first. */
  private readonly chains: Chain[] = [];
  private readonly valves = new Map<Chain, WatermarkValve>();
  private time = 0;
  private checkpointId = 0;
  private failure: { error: unknown } | undefined;
  private folder: string | undefined;

  constructor(
    readonly plan: Plan,
    readonly configuration: Configuration,
    private readonly parts: readonly Part[],
    private readonly restored: SavedStates | undefined,
  ) {}

  get operators(): HostedOperator[] {
    return this.chains.flatMap((chain) => chain.operators);
  }

  async open(): Promise<void> {
    try {
      for (const nodeIds of this.plan.chains.toReversed()) {
        const chain = new Chain(nodeIds, this);
        this.chains.unshift(chain);
        await chain.build();
        this.valves.set(chain, new WatermarkValve(chain.head));
      }
      for (const chain of this.chains.toReversed()) await chain.open();
    } catch (error) {
      await Promise.allSettled([this.close()]);
      throw error;
    }
  }

  /** Runs `action`, and throws if the job has failed before or during it. */
  step(action: () => void): void {
    if (!this.failure) {
      try {
        action();
      } catch (error) {
        this.fail(error);
      }
    }
    if (this.failure) throw this.failure.error;
  }

  setTime(time: number): void {
    if (!(time >= this.time && time < Infinity))
      throw new FlinkError(`The processing time is ${this.time}, and cannot go to ${time}.`);
    this.time = time;
    this.step(() => {
      while (this.clock.fireDue());
    });
  }

  async snapshot(): Promise<SavedStates> {
    const id = ++this.checkpointId;
    const states = new Map<string, SavedState>();
    await this.eachChain(async (chain) => {
      for (const { node, lists, keyed } of await chain.snapshot(id, EXACT, () => {})) {
        const chunks = keyed ? Array.from(chunksOf(keyed), ({ bytes }) => bytes) : [];
        states.set(node.operatorId, { lists: lists ? [lists] : [], chunks });
      }
    });
    await this.eachChain((chain) => chain.notifyCheckpointComplete(id));
    return states;
  }

  async finish(): Promise<void> {
    await this.eachChain(async (chain) => {
      for (let input = 0; input < chain.head.node.inputCount; input++) await chain.endInput(input);
      await chain.finish();
    });
    await this.eachChain((chain) => chain.notifyCheckpointComplete(Infinity));
  }

  async close(): Promise<void> {
    await closeAll([
      ...this.chains.toReversed().map((chain) => () => chain.close()),
      () => this.folder && rmSync(this.folder, { recursive: true, force: true }),
    ]);
  }

  instantiate(part: number): unknown {
    return this.parts[part].value;
  }

  outlets(edge: PlanEdge): Outlet[] {
    const consumer = this.chains.find((chain) => chain.head?.node.id === edge.to)!;
    const events = this.valves.get(consumer)!.addInput();
    const outlet: Omit<Outlet, "encoder"> = {
      deliver: consumer.input(edge).deliver,
      watermark: (watermark) => events.watermark(watermark),
      idle: (idle) => events.idle(idle),
    };
    return [outlet as Outlet];
  }

  savedState(node: PlanNode): SavedState | undefined {
    return this.restored?.get(node.operatorId);
  }

  fail(error: unknown): void {
    this.failure ??= { error };
    for (const chain of this.chains) chain.abort();
  }

  wake(): void {}

  setBusy(): void {}

  backpressuredMs(): number {
    return 0;
  }

  shouldYield(): boolean {
    return false;
  }

  yield(): Promise<void> {
    return setImmediate();
  }

  print(stream: "stdout" | "stderr", text: string): void {
    process[stream].write(text);
  }

  warn(message: string): void {
    console.warn(message);
  }

  sendToClient(): undefined {
    throw new FlinkError("executeAndCollect() cannot be used inside a test harness.");
  }

  tempDirectory(node: PlanNode): string {
    this.folder ??= mkdtempSync(join(tmpdir(), "flink-ts-harness-"));
    return mkdtempSync(join(this.folder, `${node.id}-`));
  }

  private async eachChain(action: (chain: Chain) => Promise<void>): Promise<void> {
    for (const chain of this.chains) if (!this.failure) await action(chain).catch((error) => this.fail(error));
    if (this.failure) throw this.failure.error;
  }
}
