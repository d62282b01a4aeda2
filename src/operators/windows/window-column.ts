import { PackedValues } from "../../state/heap/packed-values.js";

/** The contents of one window for all keys, by slot. */
export class WindowColumn {
  /** The key slots in use. */
  readonly slots: number[] = [];
  /** All of them are below this. */
  limit = 0;
  readonly contents = new PackedValues();

  constructor(readonly last: number) {}

  /** For a slot that has no contents yet. */
  admit(slot: number): void {
    this.slots.push(slot);
    this.limit = Math.max(this.limit, slot + 1);
  }
}
