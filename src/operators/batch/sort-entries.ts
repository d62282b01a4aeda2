import { compareKeys, HEADER, keyLength } from "./entries.js";

const INSERTION_SORT_LIMIT = 24;

/** What sorting needs for each entry besides the entry itself: its offset, a word of its key, and a spare of each. */
export const SORT_BYTES_PER_ENTRY = 16;

/** Sorts entries by their key bytes, stably. It keeps its working arrays from one run to the next. */
export class EntrySorter {
  private words = new Int32Array(0);
  private spareWords = new Int32Array(0);
  private spareOffsets = new Uint32Array(0);
  private readonly counts = new Uint32Array(256);

  /** A radix sort on four key bytes at a time, so that the passes run over small arrays and not over the entries. */
  sort(view: DataView, offsets: Uint32Array): void {
    if (this.words.length < offsets.length) {
      const capacity = Math.ceil(offsets.length * 1.1);
      this.words = new Int32Array(capacity);
      this.spareWords = new Int32Array(capacity);
      this.spareOffsets = new Uint32Array(capacity);
    }
    const { words } = this;
    const pending = [0, offsets.length, 0];
    while (pending.length > 0) {
      const depth = pending.pop()!;
      const to = pending.pop()!;
      const from = pending.pop()!;
      if (to - from <= INSERTION_SORT_LIMIT) {
        insertionSort(view, offsets, from, to, depth);
        continue;
      }
      const varyingBits = loadWords(view, offsets, words, from, to, depth);
      for (let shift = 0; shift < 32; shift += 8) {
        if ((varyingBits >>> shift) & 255) this.distribute(offsets, from, to, shift);
      }
      for (let first = from, end = from + 1; first < to; first = end++) {
        while (end < to && words[end] === words[first]) end++;
        // No key is the beginning of another, so if one of these ends here, they all do.
        if (end - first === 1 || keyLength(view, offsets[first]) <= depth + 4) continue;
        if (end - first <= INSERTION_SORT_LIMIT) insertionSort(view, offsets, first, end, depth + 4);
        else pending.push(first, end, depth + 4);
      }
    }
  }

  private distribute(offsets: Uint32Array, from: number, to: number, shift: number): void {
    const { words, spareWords, spareOffsets, counts } = this;
    counts.fill(0);
    for (let index = from; index < to; index++) counts[(words[index] >>> shift) & 255]++;
    for (let digit = 0, next = from; digit < 256; digit++) {
      const count = counts[digit];
      counts[digit] = next;
      next += count;
    }
    for (let index = from; index < to; index++) {
      const target = counts[(words[index] >>> shift) & 255]++;
      spareWords[target] = words[index];
      spareOffsets[target] = offsets[index];
    }
    words.set(spareWords.subarray(from, to), from);
    offsets.set(spareOffsets.subarray(from, to), from);
  }
}

/** Returns the bits in which the words differ. */
function loadWords(view: DataView, offsets: Uint32Array, words: Int32Array, from: number, to: number, depth: number) {
  let varyingBits = 0;
  for (let index = from; index < to; index++) {
    const left = keyLength(view, offsets[index]) - depth;
    const at = offsets[index] + HEADER + depth;
    let word = 0;
    if (left >= 4) word = view.getInt32(at);
    else for (let byte = 0; byte < left; byte++) word |= view.getUint8(at + byte) << (24 - 8 * byte);
    words[index] = word;
    varyingBits |= word ^ words[from];
  }
  return varyingBits;
}

function insertionSort(view: DataView, offsets: Uint32Array, from: number, to: number, depth: number): void {
  for (let end = from + 1; end < to; end++) {
    const entry = offsets[end];
    let index = end;
    for (; index > from && compareKeys(view, offsets[index - 1], view, entry, depth) > 0; index--) {
      offsets[index] = offsets[index - 1];
    }
    offsets[index] = entry;
  }
}
