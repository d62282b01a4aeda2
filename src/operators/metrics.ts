export interface Counter {
  count: number;
}

/** A metric's value when it was read. A counter's notice is shown at the end of the job if its total is not zero. */
export type MetricReading =
  | { kind: "counter"; name: string; value: number; notice?: string }
  | { kind: "gauge"; name: string; value: number | string };

/** The metrics of one operator subtask. Reading is the only cost besides the increments themselves. */
export class OperatorMetrics {
  private readonly counters = new Map<string, Counter & { notice?: string }>();
  private readonly gauges = new Map<string, () => number | string>();

  /** In `notice`, `{n}` stands for the total over all subtasks: "dropped {n} late records". */
  counter(name: string, notice?: string): Counter {
    let counter = this.counters.get(name);
    if (!counter) this.counters.set(name, (counter = { count: 0, notice }));
    return counter;
  }

  gauge(name: string, read: () => number | string): void {
    this.gauges.set(name, read);
  }

  read(): MetricReading[] {
    const readings: MetricReading[] = [];
    for (const [name, { count, notice }] of this.counters)
      readings.push({ kind: "counter", name, value: count, notice });
    for (const [name, read] of this.gauges) readings.push({ kind: "gauge", name, value: read() });
    return readings;
  }
}
