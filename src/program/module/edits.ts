import type { AnyNode } from "acorn";
import { lineStartsOf, type TextMap } from "../../errors/positions.js";

/** Replaces a stretch of the bundle, which may be empty. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** Decides between insertions at one place. */
  readonly order?: number;
}

/** An edit that applies to shipped code only if the code holds all of `owner`. */
export interface OwnedEdit extends Edit {
  readonly owner: AnyNode;
  readonly mainOnly: boolean;
}

export function replacing({ start, end }: Range, text: string): Edit {
  return { start, end, text };
}

/** False where a program has sent the text of a function to be run, such as in a pool of workers or a browser. */
export const IS_IN_PROGRAM = `typeof $flink === "object"`;

export interface Range {
  readonly start: number;
  readonly end: number;
}

export function contains(outer: Range, inner: Range): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

/** Builds a script from text of our own and edited stretches of the bundle, and remembers which is which. */
export class ScriptBuilder {
  text = "";
  private readonly spans: [number, number, number][] = [];

  append(text: string, bundleOffset = -1, bundle = 0): void {
    if (text === "") return;
    this.spans.push([this.text.length, bundleOffset, bundle]);
    this.text += text;
  }

  /** Edits inside a stretch that another edit replaces are dropped. */
  copy(bundle: string, { start, end }: Range, edits: readonly Edit[], number = 0): void {
    const rank = (edit: Edit) => (edit.start === edit.end ? (edit.order ?? 0) : 2 ** 40 - edit.end);
    let position = start;
    for (const edit of edits.toSorted((a, b) => a.start - b.start || rank(a) - rank(b))) {
      if (edit.start < position) continue;
      this.append(bundle.slice(position, edit.start), position, number);
      this.append(edit.text, edit.start, number);
      position = edit.end;
    }
    this.append(bundle.slice(position, end), position, number);
  }

  map(): TextMap {
    return { lineStarts: lineStartsOf(this.text), spans: this.spans };
  }
}
