// The jobs of the comparison; ../peers has the same work for the other engines. Arguments: JOB DATA_DIR.
import {
  type AggregateFunction,
  type Collector,
  type DataStream,
  Duration,
  KeyedProcessFunction,
  SlidingEventTimeWindows,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  type ValueState,
  ValueStateDescriptor,
  WatermarkStrategy,
} from "flink-ts";
import { printChecksum } from "./checksum.ts";

type Reading = [time: number, sensor: string, value: number];
type Range = [low: number, high: number];
type Order = { customer: string; status: string; items: { quantity: number; cents: number }[] };

const [job, data] = process.argv.slice(2);
const env = StreamExecutionEnvironment.getExecutionEnvironment();
const lines = (name: string) => env.readTextFile(`${data}/${name}`);

const wordCount = () =>
  lines("words")
    .flatMap((line, out: Collector<[string, number]>) => {
      for (const word of line.toLowerCase().split(" ")) if (word) out.collect([word, 1]);
    })
    .keyBy((pair) => pair[0])
    .sum(1)
    .map((pair) => pair[1]);

const readings = () =>
  lines("readings")
    .map((line): Reading => {
      const fields = line.split(",");
      return [Number(fields[0]), fields[1], Number(fields[2])];
    })
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<Reading>(Duration.ofSeconds(2)).withTimestampAssigner(
        (reading) => reading[0],
      ),
    )
    .keyBy((reading) => reading[1]);

const spread: AggregateFunction<Reading, Range, number> = {
  createAccumulator: () => [2 ** 31 - 1, -(2 ** 31)],
  add(reading, range) {
    range[0] = Math.min(range[0], reading[2]);
    range[1] = Math.max(range[1], reading[2]);
    return range;
  },
  getResult: (range) => range[1] - range[0],
  merge: (a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])],
};

function paidOrders(line: string, out: Collector<[string, number]>) {
  const order: Order = JSON.parse(line);
  if (order.status !== "paid") return;
  let cents = 0;
  for (const item of order.items) cents += item.quantity * item.cents;
  out.collect([order.customer, cents]);
}

/** Emits the whole thousands of currency that each order adds to its customer's total. */
class RunningTotal extends KeyedProcessFunction<string, [string, number], number> {
  total!: ValueState<number>;
  open() {
    this.total = this.getRuntimeContext().getState(new ValueStateDescriptor<number>("total"));
  }
  processElement(order: [string, number], _context: unknown, out: Collector<number>) {
    const before = this.total.value() ?? 0;
    this.total.update(before + order[1]);
    out.collect(Math.floor((before + order[1]) / 100_000) - Math.floor(before / 100_000));
  }
}

const jobs: Record<string, () => DataStream<number>> = {
  wordcount: wordCount,
  tumbling: () =>
    readings()
      .window(TumblingEventTimeWindows.of(Duration.ofSeconds(10)))
      .aggregate(spread),
  sliding: () =>
    readings()
      .window(SlidingEventTimeWindows.of(Duration.ofSeconds(60), Duration.ofSeconds(10)))
      .aggregate(spread),
  orders: () =>
    lines("orders")
      .flatMap(paidOrders)
      .keyBy((order) => order[0])
      .process(new RunningTotal()),
};

await printChecksum(jobs[job]());
