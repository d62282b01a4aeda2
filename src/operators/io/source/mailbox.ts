import { Fifo } from "../../fifo.js";
import type { SourceLink } from "./source-link.js";

interface Envelope<In> {
  readonly from: number;
  /** The last checkpoint that the sender had taken. */
  readonly epoch: number;
  /** How many letters the sender had received from the receiver. */
  readonly received: number;
  /** A letter is counted and saved until it is known to have arrived. A note is neither. */
  readonly kind: "letter" | "note" | "receipt";
  readonly body?: In;
}

interface Correspondence<Out> {
  received: number;
  /** How many of the letters sent are known to have arrived, and those that follow them. */
  confirmed: number;
  unconfirmed: Out[];
}

export interface SavedMailbox<Out> {
  readonly address: number;
  readonly peers: readonly (readonly [address: number, Correspondence<Out>])[];
}

/**
 * One end of the talk between an enumerator and its readers, who each take a checkpoint at a moment of their own. A
 * checkpoint still holds every letter exactly once: one sent after the sender's snapshot waits for the receiver's, and
 * one sent before it stays in the sender's state until it is known to have arrived.
 */
export class Mailbox<In, Out> {
  private readonly peers = new Map<number, Correspondence<Out>>();
  private readonly early = new Fifo<Envelope<In>>();
  private snapshotId = 0;
  /** The last checkpoint that was taken here, or given up. */
  private passedId = 0;

  /** `handle` also gets receipts, without a body. */
  constructor(
    private readonly address: number,
    private readonly link: SourceLink,
    private readonly handle: (body: In | undefined, from: number) => void,
  ) {}

  /** Whether all letters to `to` have been dealt with. */
  isSettled(to: number): boolean {
    return this.peer(to).unconfirmed.length === 0;
  }

  sendLetter(to: number, body: Out): void {
    this.peer(to).unconfirmed.push(body);
    this.post(to, "letter", body);
  }

  sendNote(to: number, body: Out): void {
    this.post(to, "note", body);
  }

  accept(message: unknown): void {
    this.early.push(message as Envelope<In>);
    this.deliver();
  }

  snapshot(checkpointId: number): SavedMailbox<Out> {
    this.snapshotId = checkpointId;
    const peers = Array.from(this.peers, ([address, peer]): [number, Correspondence<Out>] => [
      address,
      { ...peer, unconfirmed: [...peer.unconfirmed] },
    ]);
    return { address: this.address, peers };
  }

  /** Call once the snapshot is complete, or the checkpoint has been given up. */
  pass(checkpointId: number): void {
    this.passedId = Math.max(this.passedId, checkpointId);
    this.deliver();
  }

  private deliver(): void {
    while (this.early.length > 0 && this.early.peek()!.epoch <= this.passedId) {
      const { from, received, kind, body } = this.early.shift()!;
      const peer = this.peer(from);
      peer.unconfirmed.splice(0, received - peer.confirmed);
      peer.confirmed = received;
      if (kind === "letter") peer.received++;
      this.handle(body, from);
      if (kind === "letter") this.post(from, "receipt");
    }
  }

  private post(to: number, kind: Envelope<Out>["kind"], body?: Out): void {
    const { received } = this.peer(to);
    const envelope: Envelope<Out> = { from: this.address, epoch: this.snapshotId, received, kind, body };
    this.link.send(to, envelope, kind !== "letter");
  }

  private peer(address: number): Correspondence<Out> {
    let peer = this.peers.get(address);
    if (!peer) this.peers.set(address, (peer = { received: 0, confirmed: 0, unconfirmed: [] }));
    return peer;
  }
}

/** The letters from `sender` to `receiver` that were on their way at a checkpoint. */
export function inFlight<Out>(sender: SavedMailbox<Out>, receiver: SavedMailbox<unknown>): Out[] {
  const sent = sender.peers.find(([address]) => address === receiver.address)?.[1];
  const received = receiver.peers.find(([address]) => address === sender.address)?.[1].received ?? 0;
  return sent?.unconfirmed.slice(received - sent.confirmed) ?? [];
}
