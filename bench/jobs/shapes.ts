// The word count in other shapes, all with the same result but for the hot key. Arguments: SHAPE DATA_DIR.
import { type DataStream, StreamExecutionEnvironment } from "flink-ts";
import { printChecksum } from "./checksum.ts";

class WordCount {
  constructor(
    readonly word: string,
    public count: number,
  ) {}
}

const [shape, data] = process.argv.slice(2);
const env = StreamExecutionEnvironment.getExecutionEnvironment();
const words = env.readTextFile(`${data}/words`).flatMap((line) => line.split(" "));
const count = (keys: DataStream<string>) =>
  keys
    .map((word) => [word, 1])
    .keyBy(0)
    .sum(1)
    .map((pair) => pair[1]);

const shapes: Record<string, () => DataStream<number>> = {
  tuples: () => count(words),
  objects: () =>
    words
      .map((word) => ({ word, count: 1 }))
      .keyBy("word")
      .sum("count")
      .map((each) => each.count),
  classes: () =>
    words
      .map((word) => new WordCount(word, 1))
      .keyBy("word")
      .sum("count")
      .map((each) => each.count),
  "tuple-keys": () =>
    words
      .map((word) => [word, word.length, 1])
      .keyBy(0, 1)
      .sum(2)
      .map((triple) => triple[2]),
  "non-ascii": () =>
    count(env.readTextFile(`${data}/words`).flatMap((line) => `鯨${line.replaceAll(" ", " 鯨")}`.split(" "))),
  "hot-key": () => count(words.map(() => "whale")),
  chained() {
    let stream: DataStream<string> = words;
    for (let step = 0; step < 5; step++) stream = stream.filter((word) => word.length > 0).map((word) => word);
    return count(stream);
  },
};
await printChecksum(shapes[shape]());
