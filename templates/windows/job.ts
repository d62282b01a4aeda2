import {
  type AggregateFunction,
  EventTimeSessionWindows,
  OutputTag,
  SlidingEventTimeWindows,
  StreamExecutionEnvironment,
  type TimeWindow,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from "flink-ts";

interface View {
  user: string;
  page: string;
  time: Date;
}

const view = (clock: string, user: string, page: string): View => ({
  user,
  page,
  time: new Date(`2024-03-01T${clock}Z`),
});
const clockOf = (time: number) => new Date(time).toISOString().slice(11, 19);
const span = (window: TimeWindow) => `${clockOf(window.getStart())}-${clockOf(window.getEnd())}`;

const env = StreamExecutionEnvironment.getExecutionEnvironment();

const views = env
  .fromData(
    view("09:00:05", "ann", "/home"),
    view("09:00:20", "bob", "/home"),
    view("09:01:02", "ann", "/cart"),
    view("09:00:55", "ann", "/shop"), // out of order, but within the ten seconds allowed below
    view("09:01:30", "bob", "/shop"),
    view("09:01:45", "ann", "/shop"),
    view("09:04:10", "ann", "/home"),
  )
  .assignTimestampsAndWatermarks(
    WatermarkStrategy.forBoundedOutOfOrderness<View>("10s").withTimestampAssigner((view) => view.time),
  );

// Tumbling windows: views of each page in each minute. Only a number is kept for each window.
const count: AggregateFunction<View, number, number> = {
  createAccumulator: () => 0,
  add: (_view, soFar) => soFar + 1,
  getResult: (total) => total,
  merge: (a, b) => a + b,
};
const late = new OutputTag<View>("late");
const perMinute = views
  .keyBy("page")
  .window(TumblingEventTimeWindows.of("1min"))
  .sideOutputLateData(late)
  .aggregate(count, { apply: (page, window, [total], out) => out.collect(`${span(window)} ${page} ${total}`) });
perMinute.print("minute");
perMinute.getSideOutput(late).print("late"); // views that came after their minute had closed

// Sliding windows: every minute, how many people came in the last two.
views
  .windowAll(SlidingEventTimeWindows.of("2min", "1min"))
  .apply((window, all, out) => out.collect(`${span(window)} ${new Set(all.map((view) => view.user)).size}`))
  .print("visitors");

// Session windows: each visit, which ends after a minute without a view.
views
  .keyBy("user")
  .window(EventTimeSessionWindows.withGap("1min"))
  .apply((user, window, visit, out) => {
    const pages = visit.toSorted((a, b) => a.time.getTime() - b.time.getTime()).map((view) => view.page);
    out.collect(`${span(window)} ${user} ${pages.join(" ")}`);
  })
  .print("visit");

await env.execute("windows");
