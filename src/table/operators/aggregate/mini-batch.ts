import type { Clock } from "../../../state/clock.js";

export interface MiniBatchSettings {
  readonly size: number;
  readonly latency: number;
}

/** Calls `flush` after so many rows, or so long after the first of them. */
export class MiniBatch {
  private rows = 0;
  private waiting = false;

  constructor(
    private readonly clock: Clock,
    private readonly settings: MiniBatchSettings,
    private readonly flush: () => void,
  ) {}

  count(): void {
    if (++this.rows >= this.settings.size) return this.end();
    if (this.waiting) return;
    this.waiting = true;
    this.clock.schedule(this.clock.now() + this.settings.latency, () => {
      this.waiting = false;
      this.end();
    });
  }

  private end(): void {
    this.rows = 0;
    this.flush();
  }
}
