import { mask } from "../../errors/masking.js";

export interface Counter {
  count: number;
  /** One of the cases that were counted, which is shown after the notice. */
  example?: string;
}

export interface Distribution {
  /** Of all values; the other figures describe the most recent ones. */
  count: number;
  min: number;
  max: number;
  mean: number;
  quantiles: [quantile: number, value: number][];
}

/**
 * A metric's value when it was read. A counter's notice is logged while its total grows, and at the end of the job.
 * A meter's value is events per second, and a histogram's its median.
 */
export type MetricReading = {
  name: string;
  /** The variables of the user's metric groups. */
  labels?: Readonly<Record<string, string>>;
} & (
  | { kind: "counter"; value: number; notice?: string; example?: string }
  | { kind: "gauge"; value: number | string }
  | { kind: "meter"; value: number; count: number }
  | ({ kind: "histogram"; value: number } & Distribution)
);

/** The metrics of one operator subtask. Reading is the only cost besides the increments themselves. */
export class OperatorMetrics {
  private readonly counters = new Map<string, Counter>();
  private readonly readers = new Map<string, () => MetricReading>();

  /** In `notice`, `{n NOUN}` stands for the total over all subtasks, with its noun: "dropped {n late record}". */
  counter(name: string, notice?: string): Counter {
    const present = this.counters.get(name);
    if (present) return present;
    const counter: Counter = { count: 0 };
    this.counters.set(name, counter);
    this.register(name, () => {
      const { count: value, example } = counter;
      return {
        kind: "counter",
        name,
        value,
        notice: notice && mask(notice),
        ...(example && { example: mask(example) }),
      };
    });
    return counter;
  }

  gauge(name: string, read: () => number | string): void {
    this.register(name, () => ({ kind: "gauge", name, value: read() }));
  }

  /** Replaces the metric that has the same `id`. */
  register(id: string, read: () => MetricReading): void {
    this.readers.set(id, read);
  }

  read(): MetricReading[] {
    return [...this.readers.values()].map((read) => read());
  }
}
