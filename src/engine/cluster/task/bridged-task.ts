import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Configuration } from "../../../config/configuration.js";
import { LONGEST_TIMEOUT_MS } from "../../../config/duration.js";
import { CheckpointingOptions } from "../../../config/options/checkpointing.js";
import { CoreOptions } from "../../../config/options/core.js";
import type { SourceLink, SourceListener } from "../../../operators/io/source/source-link.js";
import type { Plan, PlanEdge, PlanNode } from "../../../plan/plan.js";
import { EXACT } from "../../../state/snapshots.js";
import type { Outlet, SavedState, TaskHost } from "../../task/host.js";
import { Task } from "../../task/task.js";
import { MessageKind } from "../client-messages.js";
import { FlinkChunks } from "./flink-chunks.js";
import { type Frame, type FrameReader, FrameType, type FrameWriter, words } from "./frames.js";
import { Inputs } from "./inputs.js";
import { Outputs } from "./outputs.js";
import { RelayLink } from "./relay-link.js";
import { SavepointAligner } from "./savepoint-aligner.js";
import type { Assignment } from "./shipped-job.js";

/** What a task needs of its process. */
export interface TaskProcess extends Pick<TaskHost, "instantiate" | "fail" | "createKeyedStore"> {
  readonly plan: Plan;
  readonly configuration: Configuration;
  readonly assignment: Assignment;
  readonly reader: FrameReader;
  readonly writer: FrameWriter;
  readonly folder: string;
  /** Whether Flink has asked the process to close, even if the event loop has had no chance to hear it. */
  isAskedToClose(): boolean;
}

/** A task that is driven by the frames of a Flink task. Its input and its commands come in one stream. */
export class BridgedTask extends Task {
  readonly outputs: Outputs;
  readonly createKeyedStore: TaskHost["createKeyedStore"];
  private readonly bufferTimeoutMs: number;
  private readonly savedLists = new Map<number, Uint8Array[]>();
  private readonly chunks: FlinkChunks;
  private readonly aligner: SavepointAligner;
  private inputs: Inputs | undefined;
  private link: RelayLink | undefined;
  /** Between a barrier and Flink's word on whether the job goes on. */
  private held = false;
  private turnIsDue = false;
  private alarm: NodeJS.Timeout | undefined;

  constructor(private readonly process: TaskProcess) {
    const { plan, configuration, assignment } = process;
    const { chain: chainIndex, subtask, attempt } = assignment;
    super({ plan, configuration, chainIndex, subtask, attempt, activeNode: new Int32Array(1) });
    this.createKeyedStore = process.createKeyedStore;
    this.bufferTimeoutMs = configuration.get(CoreOptions.bufferTimeout);
    this.outputs = new Outputs(process.writer, assignment, configuration.get(CoreOptions.segmentSize));
    this.chunks = new FlinkChunks(process.writer);
    this.aligner = new SavepointAligner(process.folder);
    this.halted = true; // until it is open
  }

  wake(): void {
    if (!this.turnIsDue) setImmediate(() => this.turn());
    this.turnIsDue = true;
  }

  private turn(): void {
    this.turnIsDue = false;
    clearTimeout(this.alarm);
    if (this.aborted) return;
    try {
      const worked = this.step();
      if (worked) this.wake();
      else if (this.nextAlarm < Infinity)
        this.alarm = setTimeout(() => this.wake(), Math.min(this.nextAlarm - this.clock.now(), LONGEST_TIMEOUT_MS));
      if (!worked || performance.now() - this.outputs.flushedAt >= this.bufferTimeoutMs) this.outputs.flush();
    } catch (error) {
      this.fail(error);
    }
  }

  /** A full pipe does not count, since a write then blocks. */
  protected get isOutputFull(): boolean {
    return this.held;
  }

  protected get isBlocked(): boolean {
    return this.held;
  }

  protected takeInput(): boolean {
    const { reader } = this.process;
    const replays = this.aligner.hasReleased && !this.held && !this.halted;
    const type = replays ? FrameType.DATA : reader.frames[0]?.type;
    const mustWait = (this.isBusy || this.isSuspended) && (type === FrameType.DATA || type === FrameType.END_OF_EDGE);
    if (type === undefined || mustWait) return false;
    const frame = replays ? this.aligner.takeReleased() : reader.take();
    if (this.aligner.admit(frame)) this.handle(frame);
    return true;
  }

  protected exhausted(): void {
    this.answer(FrameType.EXHAUSTED, () => this.finishChain());
  }

  protected catchUp(): void {
    if (this.process.isAskedToClose()) this.abort();
    if (this.aborted) throw new Error("The job has ended.");
    this.outputs.flush();
  }

  private handle({ type, payload }: Frame): void {
    const number = () => Number(payload.readBigInt64BE());
    switch (type) {
      case FrameType.DATA:
        return this.inputs!.receive(payload);
      case FrameType.LISTS: {
        const id = this.nodeIds[payload.readInt32BE()];
        if (!this.savedLists.has(id)) this.savedLists.set(id, []);
        // An empty one only says that the operator was in the snapshot.
        if (payload.length > 4) this.savedLists.get(id)!.push(payload.subarray(4));
        return;
      }
      case FrameType.CHUNK:
        return this.chunks.receive(payload);
      case FrameType.OPEN:
        return this.answer(FrameType.DONE, () => this.open());
      case FrameType.END_OF_EDGE:
        return void this.control(() => this.inputs!.end(number(), this.plan.settings.mode === "BATCH"));
      case FrameType.FINISH:
        return this.answer(FrameType.DONE, () => this.finish());
      case FrameType.BARRIER:
        return this.answer(FrameType.DONE, () => this.snapshot(number()));
      case FrameType.RESUME:
        this.held = false;
        return this.outputs.release();
      case FrameType.STOP:
        this.held = false;
        this.halted = true;
        this.outputs.discardHeld();
        return this.stopReading();
      case FrameType.COMPLETE:
        return this.answer(FrameType.DONE, () => this.chain.notifyCheckpointComplete(number()));
      case FrameType.ABORTED:
        return this.chain.notifyCheckpointAborted(number());
      case FrameType.SOURCE:
        return this.link?.accept(payload);
      default:
        throw new Error(`Flink sent a frame of the unexpected type ${type}.`);
    }
  }

  /** All that the step emitted is sent before its answer. */
  private answer(type: number, step: () => Promise<void>): void {
    void this.control(async () => {
      await step();
      if (this.aborted) return;
      this.outputs.flush();
      this.process.writer.write(type);
    });
  }

  private async open(): Promise<void> {
    await this.chain.build();
    const edges = this.plan.edges.filter((edge) => edge.to === this.nodeIds[0]);
    if (edges.length > 0) this.inputs = new Inputs(this.chain, edges, this.process.assignment);
    await this.chain.open();
    this.halted = this.aborted;
  }

  /** Flink wants the state before it passes the barrier on, so this waits for what has changed to be encoded. */
  private async snapshot(checkpointId: number): Promise<void> {
    const incremental = this.configuration.get(CheckpointingOptions.incremental);
    const policy = incremental ? { mayBuildOnLast: this.chunks.takeIncrements, tracksChanges: true } : EXACT;
    const snapshots = await this.chain.snapshot(checkpointId, policy, () => {
      if (!this.plan.settings.checkpointing) this.outputs.markBarrier(checkpointId);
      this.outputs.hold();
      this.held = true;
    });
    for (const { node, lists, keyed } of snapshots) {
      if (lists) this.process.writer.write(FrameType.LISTS, words(this.nodeIds.indexOf(node.id)), lists);
      if (keyed) this.chunks.send(keyed);
    }
  }

  private async finish(): Promise<void> {
    await this.finishChain();
    if (!this.plan.settings.checkpointing) await this.chain.notifyCheckpointComplete(Infinity);
  }

  instantiate(part: number): unknown {
    return this.process.instantiate(part);
  }

  outlets(edge: PlanEdge): Outlet[] {
    return this.outputs.outletsFor(edge);
  }

  sourceLink(listener: SourceListener): SourceLink {
    const { writer, assignment } = this.process;
    return (this.link = new RelayLink(
      writer,
      { ...assignment, isBatch: this.plan.settings.mode === "BATCH" },
      listener,
    ));
  }

  savedState({ id }: PlanNode): SavedState | undefined {
    const lists = this.savedLists.get(id);
    return lists && { lists, chunks: this.chunks.takeRestored() };
  }

  fail(error: unknown): void {
    this.process.fail(error);
  }

  backpressuredMs(): number {
    return this.process.writer.blockedMs;
  }

  print(stream: "stdout" | "stderr", text: string): void {
    this.outputs.print(MessageKind[stream], text);
  }

  warn(message: string): void {
    this.outputs.toClient(MessageKind.warning, Buffer.from(`${message}\n`));
  }

  sendToClient(bytes: Uint8Array): undefined {
    this.outputs.toClient(MessageKind.records, bytes);
  }

  tempDirectory(node: PlanNode): string {
    const directory = join(this.process.folder, "temp", String(node.id));
    mkdirSync(directory, { recursive: true });
    return directory;
  }
}
