import { Fifo } from "../../../operators/fifo.js";
import { SpillFile } from "../../../operators/batch/spill-file.js";
import { type Frame, FrameType, words } from "./frames.js";

interface Parked {
  readonly type: number;
  readonly length: number;
  readonly file: SpillFile;
  readonly position: number;
}

/** The payload of a DATA frame that stands for a barrier. A sender's number is never negative in any other. */
export function barrierMark(consumer: number, edge: number, sender: number, checkpointId: number): Buffer {
  return words(consumer, edge, ~sender, checkpointId);
}

/**
 * In a job without checkpoints, Flink does not hold back a channel that has delivered a savepoint's barrier, so state
 * would count records that a restored source reads again. There, senders mark the barrier among their batches, and
 * what follows a mark waits here. It waits on disk, since nothing slows those senders meanwhile.
 */
export class SavepointAligner {
  /** The channels that have delivered a mark, as "edge/sender", with its id. */
  private readonly marked = new Map<string, number>();
  private parked: Parked[] = [];
  private file: SpillFile | undefined;
  private readonly released = new Fifo<Parked>();
  private passedId = 0;

  constructor(private readonly directory: string) {}

  /** Whether there are frames that come before any new one. */
  get hasReleased(): boolean {
    return this.released.length > 0;
  }

  /** Returns false for a frame that is not to be handled now. */
  admit(frame: Frame): boolean {
    const { type, payload } = frame;
    if (type === FrameType.BARRIER || type === FrameType.ABORTED) this.pass(Number(payload.readBigInt64BE()));
    if (type === FrameType.END_OF_EDGE && this.parked.length > 0) return this.park(frame);
    if (type === FrameType.FINISH && this.parked.length > 0) {
      this.park(frame);
      this.pass(Infinity);
      return false;
    }
    if (type !== FrameType.DATA) return true;
    const sender = payload.readInt32BE(8);
    if (sender >= 0 && this.marked.size === 0) return true;
    const channel = `${payload.readInt32BE(4)}/${sender < 0 ? ~sender : sender}`;
    if (this.marked.has(channel)) return this.park(frame);
    if (sender < 0 && payload.readInt32BE(12) > this.passedId) this.marked.set(channel, payload.readInt32BE(12));
    return sender >= 0;
  }

  /** It has to be admitted again, as it may follow the mark of a later savepoint. */
  takeReleased(): Frame {
    const { type, length, file, position } = this.released.shift()!;
    const payload = Buffer.allocUnsafeSlow(length);
    file.read(payload, position);
    if (this.released.peek()?.file !== file) file.delete();
    return { type, payload };
  }

  private park({ type, payload }: Frame): false {
    const file = (this.file ??= new SpillFile(this.directory));
    this.parked.push({ type, length: payload.length, file, position: file.size });
    file.append(payload);
    return false;
  }

  private pass(checkpointId: number): void {
    if (checkpointId <= this.passedId) return;
    this.passedId = checkpointId;
    for (const [channel, id] of this.marked) if (id <= checkpointId) this.marked.delete(channel);
    for (const frame of this.parked) this.released.push(frame);
    this.parked = [];
    this.file = undefined;
  }
}
