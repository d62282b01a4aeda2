import { FlinkError } from "../../errors/flink-error.js";
import type { TimeWindow } from "../logical/relation.js";
import { timeZone } from "../types/time-zone.js";

const HOUR = 3_600_000;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
const floorTo = (time: number, origin: number, length: number) =>
  Math.floor((time - origin) / length) * length + origin;

export function nullTime(): never {
  throw new FlinkError("A row's event time is NULL.", {
    hint: "Give the time column a value in every row, for example with COALESCE.",
  });
}

/**
 * Window arithmetic. Bounds are wall-clock times, and a window is named by its end. A slice is the longest stretch
 * that no bound falls inside, and is named by its end too.
 */
export class Windows {
  readonly step: number;
  private readonly slice: number;
  private readonly zone: ReturnType<typeof timeZone> | undefined;

  constructor(private readonly window: TimeWindow) {
    this.step = window.step;
    this.slice = gcd(window.size, window.step);
    this.zone = window.zone === undefined ? undefined : timeZone(window.zone);
  }

  wallClock(time: number | null): number {
    return this.zone ? this.zone.toLocal(time ?? nullTime()) : (time ?? nullTime());
  }

  sliceOf(time: number | null): number {
    return floorTo(this.wallClock(time), this.window.offset, this.slice) + this.slice;
  }

  /** The earliest window with the slice. It is after the latest if the slice lies in a gap between windows. */
  first(slice: number): number {
    return floorTo(slice - 1, this.window.offset + this.window.size, this.step) + this.step;
  }

  last(slice: number): number {
    const { kind, offset, size } = this.window;
    return floorTo(slice - 1, offset, kind === "HOP" ? this.step : size) + size;
  }

  start(end: number): number {
    const { kind, offset, size } = this.window;
    return kind === "CUMULATE" ? floorTo(end - 1, offset, size) : end - size;
  }

  /** `window_time`: the window's last millisecond, on the time column's own scale. */
  time(end: number): number {
    return this.zone ? this.zone.toInstant(end - 1) : end - 1;
  }

  /** The watermark at which the window is complete. An hour that the clocks repeat ends the second time. */
  deadline(end: number): number {
    const time = this.time(end);
    if (!this.zone) return time;
    if (this.zone.toLocal(time) !== end - 1) return floorTo(time, 0, HOUR) - 1;
    return this.zone.toLocal(time + HOUR) === end - 1 ? time + HOUR : time;
  }
}
