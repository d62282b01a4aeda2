import { ExecutionEnvironment, Order, ParameterTool, Types } from "flink-ts";

type Rank = [page: string, rank: number];

/** The chance that a reader follows a link, rather than going to any page at random. */
const DAMPING = 0.85;

const params = ParameterTool.fromArgs(process.argv.slice(2));
const env = ExecutionEnvironment.getExecutionEnvironment();

const links = env.readCsvFile(params.get("links", "links.csv")).types(Types.STRING, Types.STRING);
const pages = links.flatMap((link) => link).distinct();
const pageCount = await pages.count();

// Computed once, however many supersteps read it.
const targets = links.groupBy(0).reduceGroup((group) => {
  const outgoing = [...group];
  return [{ page: outgoing[0][0], to: outgoing.map(([, to]) => to) }];
});

const ranks = pages.map((page): Rank => [page, 1 / pageCount]).iterate(params.getInt("iterations", 50));
const received = ranks
  .join(targets)
  .where(0)
  .equalTo("page")
  .flatMap(([[, rank], { to }]) => to.map((page): Rank => [page, (DAMPING * rank) / to.length]))
  .union(pages.map((page): Rank => [page, 0]))
  .groupBy(0)
  .sum(1);

// The rank that followed no link, that of dead ends included, is shared by all pages.
const next = received
  .crossWithTiny(received.sum(1))
  .with(([page, rank], [, total]): Rank => [page, rank + (1 - total) / pageCount]);
const stillChanging = next
  .join(ranks)
  .where(0)
  .equalTo(0)
  .filter(([now, before]) => Math.abs(now[1] - before[1]) > 0.001 / pageCount);

const best = await ranks
  .closeWith(next, stillChanging)
  .sortPartition(1, Order.DESCENDING)
  .setParallelism(1)
  .first(10)
  .collect();
for (const [page, rank] of best) console.log(`${page} ${rank.toFixed(3)}`);
