import type { LogContext } from "../job/executor.js";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { savedStateOf } from "../checkpoint/reading.js";
import { type CheckpointStorage, storageFor } from "../checkpoint/storage.js";
import { writeTaskFiles } from "../checkpoint/task-files.js";
import type { Configuration } from "../../config/configuration.js";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { messageOf } from "../../errors/flink-error.js";
import type { SourceLink, SourceListener } from "../../operators/io/source/source-link.js";
import type { PlanEdge, PlanNode } from "../../plan/plan.js";
import type { Clock } from "../../state/clock.js";
import type { HeapKeyedStore } from "../../state/heap-store.js";
import { rehearseSnapshots } from "../../state/rehearsal.js";
import { EXACT, type SnapshotPolicy } from "../../state/snapshots.js";
import type { OperatorSnapshot, SavedState, TaskHost } from "../task/host.js";
import { Stopwatch } from "../task/stopwatch.js";
import { Task } from "../task/task.js";
import type { Channel } from "./channel.js";
import { type Inlet, InputGate } from "./input-gate.js";
import type { Network } from "./network.js";
import type { Barrier, Event, ThreadSetup } from "./protocol.js";
import { ReaderBrake } from "./reader-brake.js";

/** What a task needs of its thread. */
export interface TaskThread extends Pick<TaskHost, "wake" | "fail" | "print" | "sendToClient"> {
  instantiate(part: number, subtask: number): unknown;
  readonly setup: ThreadSetup;
  readonly configuration: Configuration;
  readonly network: Network;
  readonly createDiskStore: ((directory: string, clock: Clock) => HeapKeyedStore) | undefined;
  send(event: Event): void;
  finished(): void;
  /** Does what cannot wait when user code keeps the thread from its event loop. Throws if the job is over. */
  catchUp(): void;
  /** Works off the backlog of a channel that is far too full, without returning to the event loop. */
  relieve(task: LocalTask, channel: Channel): void;
}

/** A task on a local thread. Its input comes through a gate, and its commands from the coordinator. */
export class LocalTask extends Task {
  private readonly inlets: Inlet[];
  private readonly channels: Channel[] = [];
  private gate: InputGate | undefined;
  private lastSnapshot: number | undefined;
  private beingWritten: readonly OperatorSnapshot[] = [];
  private readonly backpressure = new Stopwatch();
  private readonly brakes: ReaderBrake[] = [];

  constructor(
    chainIndex: number,
    subtask: number,
    private readonly thread: TaskThread,
  ) {
    const { plan, attempt, shared } = thread.setup;
    super({ plan, configuration: thread.configuration, chainIndex, subtask, attempt, activeNode: shared });
    this.inlets = thread.network.createInlets(this.nodeIds[0], subtask);
  }

  async build(): Promise<void> {
    await this.chain.build();
    if (this.isSource) return;
    this.gate = new InputGate(this.inlets, this.chain, {
      barrier: (barrier) => this.snapshot(barrier),
      inputEnded: (input, all) =>
        void this.control(() => this.chain.endInput(input).then(() => (all ? this.finish() : undefined))),
      isBackpressured: () => this.backpressure.running || this.isBusy || this.isSuspended,
    });
  }

  override get nextAlarm(): number {
    return Math.min(super.nextAlarm, ...this.brakes.map((brake) => brake.releaseTime));
  }

  override step(): boolean {
    const flushed = !this.aborted && (this.gate?.flush() ?? false);
    this.backpressure.set(this.isAhead() || this.isBusy || this.isOutputFull);
    if (this.backpressure.running) return flushed;
    const worked = super.step();
    if (!this.inControlStep && !this.halted) this.gate?.openDirect();
    return worked || flushed;
  }

  snapshot(barrier: Barrier): void {
    void this.control(async () => {
      this.stopWriting();
      let pausedAt = 0;
      this.beingWritten = await this.chain.snapshot(barrier.id, this.policyFor(barrier), () => {
        if (barrier.last) this.halt();
        for (const channel of this.channels) channel.signal(barrier);
        pausedAt = performance.now();
      });
      this.lastSnapshot = barrier.id;
      void this.write(barrier, this.beingWritten, performance.now() - pausedAt);
    });
  }

  completeCheckpoint(id: number): Promise<void> {
    return this.control(() => this.chain.notifyCheckpointComplete(id));
  }

  abortCheckpoint(id: number): void {
    this.gate?.abortCheckpoint(id);
    if (id === this.lastSnapshot) this.stopWriting();
    void this.control(() => this.chain.notifyCheckpointAborted(id));
  }

  /** Ends a source as if its input had. */
  drain(): void {
    void this.control(() => this.finish());
  }

  instantiate(part: number): unknown {
    return this.thread.instantiate(part, this.subtask);
  }

  outlets(edge: PlanEdge): Channel[] {
    const channels = this.thread.network.createChannels(edge, this.subtask, (channel) => {
      this.endSlice();
      this.thread.relieve(this, channel);
    });
    this.channels.push(...channels);
    const node = (id: number) => this.plan.nodes.find((each) => each.id === id)!;
    if (this.isSource && !node(this.nodeIds[0]).unbounded && node(edge.to).keyed)
      this.brakes.push(new ReaderBrake(channels));
    return channels;
  }

  sourceLink(listener: SourceListener): SourceLink {
    return this.thread.network.sources.join(this.chainIndex, this.subtask, listener);
  }

  async savedState(node: PlanNode): Promise<SavedState | undefined> {
    const { restore } = this.thread.setup;
    return restore && savedStateOf(await this.storageAt(restore.path), restore, node, this.subtask);
  }

  createKeyedStore(node: PlanNode, clock: Clock | undefined): HeapKeyedStore | undefined {
    if (clock && this.plan.settings.checkpointing) rehearseSnapshots();
    return clock && this.thread.createDiskStore?.(this.tempDirectory(node), clock);
  }

  wake(): void {
    this.thread.wake();
  }

  fail(error: unknown): void {
    this.thread.fail(error);
  }

  backpressuredMs(): number {
    return this.backpressure.totalMs;
  }

  print(stream: "stdout" | "stderr", text: string): void {
    this.thread.print(stream, text);
  }

  warn(message: string, about?: LogContext): void {
    this.thread.send({ type: "warn", message, about });
  }

  sendToClient(bytes: Uint8Array): Promise<void> | undefined {
    return this.thread.sendToClient(bytes);
  }

  tempDirectory(node: PlanNode): string {
    const roots = this.thread.setup.options.tempDirectories;
    const directory = join(roots[this.subtask % roots.length], `attempt-${this.attempt}`, `${node.id}-${this.subtask}`);
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    return directory;
  }

  protected get isOutputFull(): boolean {
    return this.channels.some((channel) => channel.isFull);
  }

  protected get isBlocked(): boolean {
    return this.backpressure.running;
  }

  protected takeInput(): boolean {
    return !this.halted && !this.isSuspended && this.gate !== undefined && this.gate.takeOne();
  }

  protected exhausted(): void {
    void this.control(() => this.finish());
  }

  protected catchUp(): void {
    this.thread.catchUp();
  }

  /** Producers on this thread must not call in during the step. */
  protected override control(step: () => void | Promise<void>): Promise<void> {
    this.gate?.closeDirect();
    const done = super.control(step);
    if (!this.aborted) this.gate?.flush();
    return done;
  }

  private isAhead(): boolean {
    const mayWait = !this.inControlStep && !this.isFinished && !this.aborted;
    return this.brakes.reduce((any, brake) => brake.holds(mayWait, Date.now()) || any, false);
  }

  private policyFor({ kind, base, last }: Barrier): SnapshotPolicy {
    if (!this.configuration.get(CheckpointingOptions.incremental)) return EXACT;
    // After a restore, a savepoint or a failed checkpoint, the stores' changes are not those since the base.
    const mayBuildOnLast = base !== undefined && base === this.lastSnapshot;
    return { mayBuildOnLast, tracksChanges: kind === "checkpoint" && !last };
  }

  /** In the background, while records flow again. An error of the storage fails the checkpoint, not the task. */
  private async write(barrier: Barrier, snapshots: readonly OperatorSnapshot[], pauseMs: number): Promise<void> {
    const { id } = barrier;
    let event: Event;
    try {
      const storage = await this.storageAt(barrier.directory);
      event = { type: "saved", id, task: await writeTaskFiles(storage, barrier, this, snapshots), pauseMs };
    } catch (error) {
      event = { type: "declined", id, reason: messageOf(error) };
    }
    if (this.beingWritten === snapshots) this.stopWriting();
    if (!this.aborted) this.thread.send(event);
  }

  /** The coordinator has reached the storage already, so this is never a first attempt to. */
  private storageAt(location: string): Promise<CheckpointStorage> {
    return storageFor(location, this.configuration, {
      attempt: this.attempt + 1,
      signal: this.chain.signal,
      warn: (message) => this.warn(message),
    });
  }

  private stopWriting(): void {
    for (const { keyed } of this.beingWritten) keyed?.cancel();
    this.beingWritten = [];
  }

  private finish(): Promise<void> {
    return this.finishChain(() => {
      for (const channel of this.channels) channel.signal("end");
      this.thread.finished();
    });
  }

  private halt(): void {
    this.stopReading();
    this.halted = true;
  }
}
