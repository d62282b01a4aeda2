// A text to parse is mostly the next line of the block that this thread has just read. Loading that block once costs
// far less than a call into Node for each of its lines. Lines are told by their content, so a wrong guess is only slower.
import { loadLatin1, LONGEST_BLOCK, overwritten } from "./json-bytes.js";

/** So many lines in a row may have been filtered out before the place in the block is lost. */
const MOST_SKIPPED = 4;
const [LF, CR] = [10, 13];

class RecentLines {
  block = "";
  private lines: readonly string[] = [];
  private isLoaded = false;
  /** The line after the last one found, and where it starts. */
  private next = 0;
  private nextStart = 0;

  /** `lines` are all those of `block`, which has LF, CRLF or CR between them. */
  offer(block: string, lines: readonly string[]): void {
    const fits = block.length <= LONGEST_BLOCK;
    this.block = fits ? block : "";
    this.lines = fits ? lines.slice() : [];
    this.isLoaded = false;
    this.next = this.nextStart = 0;
  }

  /** Where `text` starts in `block`, whose bytes are then loaded from there on. -1 if it is not one of the next lines. */
  startOf(text: string): number {
    const { lines, block } = this;
    const limit = Math.min(lines.length, this.next + MOST_SKIPPED + 1);
    for (let index = this.next, start = this.nextStart; index < limit; index++) {
      const end = start + lines[index].length;
      const isCrLf = end + 1 < block.length && block.charCodeAt(end) === CR && block.charCodeAt(end + 1) === LF;
      const after = isCrLf ? end + 2 : end + 1;
      if (lines[index] === text) {
        this.next = index + 1;
        this.nextStart = after;
        return (this.isLoaded || this.load()) && start >= overwritten.upTo ? start : -1;
      }
      start = after;
    }
    return -1;
  }

  private load(): boolean {
    this.isLoaded = loadLatin1(this.block);
    if (this.isLoaded) overwritten.upTo = 0;
    else this.lines = [];
    return this.isLoaded;
  }
}

export const recentLines = new RecentLines();
