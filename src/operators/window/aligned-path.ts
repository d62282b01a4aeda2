import type { Cell } from "../../state/stores.js";
import { firstFrom, pageFrom, type Timeline } from "../../time/timeline.js";
import type { AlignedWindows } from "../../time/windowing/aligned-windows.js";
import { ownCopy } from "../../types/own-copy.js";
import type { Emit } from "../operator.js";
import type { Pane } from "./panes.js";
import type { Add } from "./window-contents.js";

/** What the short path needs of the window operator. */
export interface AlignedHost {
  readonly cell: Cell<Timeline<Pane>>;
  readonly keyed: { readonly watermark: number };
  readonly add: Add;
  /** Undefined in event time. */
  readonly now: (() => number) | undefined;
  /** The general path, for a whole record and for one of its windows. */
  readonly processRecord: Emit;
  readonly addToWindow: (start: number, value: unknown, timestamp: number) => void;
}

/**
 * The short path for tumbling and sliding windows with their default trigger. For a window that is armed and not yet
 * due, the trigger would only set a timer that is set already; so adding the record is all there is to do.
 */
export function alignedPath({ size, slide, offset }: AlignedWindows, host: AlignedHost): Emit {
  return ownCopy(addToArmedPanes)(size, slide, offset, host, pageFrom, firstFrom);
}

function addToArmedPanes(
  size: number,
  slide: number,
  offset: number,
  { cell, keyed, add, now, processRecord, addToWindow }: AlignedHost,
  findPage: typeof pageFrom,
  findIndex: typeof firstFrom,
): Emit {
  return (value, timestamp) => {
    const time = now === undefined ? timestamp : now();
    let last = Math.floor((time - offset) / slide) * slide + offset + size - 1;
    if (now === undefined && !(time > keyed.watermark && time < Infinity)) return processRecord(value, timestamp);
    while (last >= time) {
      const timeline = cell.get();
      const before = last;
      if (timeline !== undefined) {
        const { times, values } = timeline[findPage(timeline, last)];
        // A record's windows are neighbours, so one search finds them all.
        for (let index = findIndex(times, last); index < times.length && times[index] === last; index--) {
          const pane = values[index];
          if (!pane.armed || pane.id !== size) break;
          pane.contents = add(pane.contents, value, timestamp);
          last -= slide;
          if (last < time) return;
          if (index === 0) break;
        }
      }
      if (last !== before) continue;
      addToWindow(last + 1 - size, value, timestamp);
      last -= slide;
    }
  };
}
