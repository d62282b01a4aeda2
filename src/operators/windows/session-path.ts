import { firstFrom, pageFrom } from "../../contracts/time/timeline.js";
import { ownCopy } from "../../values/v8/own-copy.js";
import type { Emit } from "../operator.js";
import { LoneSessions } from "./lone-sessions.js";
import type { Pane } from "./panes.js";
import { SessionWindows } from "./session-windows.js";
import type { AddToSession, ShortPath, ShortPathHost } from "./short-path.js";
import type { WindowAssigner, WindowAssignerContext } from "./window-assigner.js";
import { TimeWindow } from "./windows.js";

/** False for a subclass that assigns, merges or triggers in its own way. */
export function isBuiltInSession(assigner: WindowAssigner<any, any>): assigner is SessionWindows<unknown> {
  const methods = ["assignWindows", "mergeWindows", "getDefaultTrigger"] as const;
  return (
    assigner instanceof SessionWindows && methods.every((name) => assigner[name] === SessionWindows.prototype[name])
  );
}

/** The short path for sessions with their default trigger. */
export function sessionPath(
  assigner: SessionWindows<unknown>,
  context: WindowAssignerContext,
  host: ShortPathHost,
): ShortPath {
  const toWindow =
    (merges: boolean): AddToSession =>
    (start, end, value, timestamp) => {
      const window = new TimeWindow(start, end);
      if (!host.addToWindow(merges ? host.merge(window) : window, value, timestamp)) host.leaveOut(value, timestamp);
    };
  const addToPanes = ownCopy(growingInPlace)(host, toWindow(false), toWindow(true), pageFrom, firstFrom);
  const lone = host.slots && new LoneSessions(host, host.slots, addToPanes);
  return {
    input: ownCopy(assigning)(assigner, context, lone?.add ?? addToPanes),
    onTimer: (time, take) => lone!.onTimer(time, take),
    moveToPanes: () => lone && host.keyed.forEachKey(() => lone.moveToPane()),
  };
}

const assigning =
  (assigner: SessionWindows<unknown>, context: WindowAssignerContext, add: AddToSession): Emit =>
  (value, timestamp) => {
    const start = assigner.startOf(value, timestamp, context);
    add(start, start + assigner.gapAfter(value), value, timestamp);
  };

/**
 * Nearly every record touches one session that is not due yet, or none. Such a session grows in place. State and timers
 * end up just as merging would leave them, and the timers are set in the same order, which decides the order of
 * sessions that end together.
 */
function growingInPlace(
  { panes: { cell }, keyed, add, lateness, now, setTimer }: ShortPathHost,
  open: AddToSession,
  merge: AddToSession,
  findPage: typeof pageFrom,
  findIndex: typeof firstFrom,
): AddToSession {
  const startOf = (last: number, { id }: Pane) => (typeof id === "number" ? last + 1 - id : NaN);
  return (start, end, value, timestamp) => {
    const timeline = cell.get();
    if (timeline === undefined) return open(start, end, value, timestamp);
    const page = timeline.length === 1 ? 0 : findPage(timeline, start - 1);
    const { times, values } = timeline[page];
    const index = times.length === 1 ? Number(times[0] < start - 1) : findIndex(times, start - 1);
    if (index === times.length) return open(start, end, value, timestamp);

    const pane = values[index];
    const last = times[index];
    const first = startOf(last, pane);
    if (first > end) return open(start, end, value, timestamp);
    const newLast = Math.max(last, end - 1);
    const size = newLast + 1 - Math.min(first, start);
    const touchesNoOther =
      index + 1 < times.length ? startOf(times[index + 1], values[index + 1]) > end : page + 1 === timeline.length;
    const isDue = now === undefined && last <= keyed.watermark;
    if (!touchesNoOther || !pane.armed || pane.state || isDue || !Number.isSafeInteger(size))
      return merge(start, end, value, timestamp);

    const oldSize = pane.id;
    if (size !== oldSize) {
      setTimer(newLast, size, true);
      setTimer(last, oldSize, false);
      if (lateness > 0) {
        setTimer(last + lateness, [last, oldSize], false);
        if (lateness < Infinity) setTimer(newLast + lateness, [newLast, size], true);
      }
      times[index] = newLast;
      pane.id = size;
    }
    pane.contents = add(pane.contents, value, timestamp);
  };
}
