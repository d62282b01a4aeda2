import { ExecutionEnvironment, ParameterTool, RichMapFunction, Types } from "flink-ts";

type Point = [x: number, y: number];
type Cluster = { id: number; x: number; y: number; size: number };

/** Makes each point a cluster of one, with the id of the nearest centre. */
class Nearest extends RichMapFunction<Point, Cluster> {
  private centres: Cluster[] = [];

  open() {
    this.centres = this.getRuntimeContext().getBroadcastVariable<Cluster>("centres");
  }

  map([x, y]: Point): Cluster {
    const distance = (centre: Cluster) => Math.hypot(centre.x - x, centre.y - y);
    const { id } = this.centres.reduce((best, centre) => (distance(centre) < distance(best) ? centre : best));
    return { id, x, y, size: 1 };
  }
}

const params = ParameterTool.fromArgs(process.argv.slice(2));
const env = ExecutionEnvironment.getExecutionEnvironment();

const points = env.readCsvFile(params.get("points", "points.csv")).types(Types.DOUBLE, Types.DOUBLE);
const firstGuess = points
  .first(params.getInt("k", 3))
  .reduceGroup((some) => Array.from(some, ([x, y], id): Cluster => ({ id, x, y, size: 0 })));

// Each superstep moves every centre to the middle of the points nearest to it. The file is read only once.
const centres = firstGuess.iterate(params.getInt("iterations", 20));
const moved = points
  .map(new Nearest())
  .withBroadcastSet(centres, "centres")
  .groupBy("id")
  .sum("x")
  .andSum("y")
  .andSum("size")
  .map(({ id, x, y, size }): Cluster => ({ id, x: x / size, y: y / size, size }));
const stillMoving = moved
  .join(centres)
  .where("id")
  .equalTo("id")
  .filter(([now, before]) => Math.hypot(now.x - before.x, now.y - before.y) > 1e-6);

await centres
  .closeWith(moved, stillMoving)
  .map(({ x, y, size }) => `${size} points around (${x.toFixed(2)}, ${y.toFixed(2)})`)
  .print();
