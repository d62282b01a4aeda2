// The word count with other records, keys, chains and settings: none should be far slower than the plain one.
// Usage: node bench/cases/shapes.js [--scale 1]    (scale 1: 30 M words)
import { benchFlags } from "../support/flags.js";
import { inputFolder } from "../support/inputs.js";
import { assertSame, checksumOf, flinkRun, measure, printTable } from "../support/measure.js";

const { scale } = benchFlags();
const data = inputFolder("words", scale);
const [REUSE, TWO] = ["-Dpipeline.object-reuse=true", "-p2"];
const VARIANTS = {
  "Tuples, string keys": ["tuples", TWO, REUSE],
  "Object reuse off": ["tuples", TWO],
  "Plain objects": ["objects", TWO, REUSE],
  "Class instances": ["classes", TWO, REUSE],
  "Class instances, reuse off": ["classes", TWO],
  "Tuple keys": ["tuple-keys", TWO, REUSE],
  "Non-ASCII strings": ["non-ascii", TWO, REUSE],
  "One hot key": ["hot-key", TWO, REUSE],
  "Ten more chained operators": ["chained", TWO, REUSE],
  "Parallelism 8": ["tuples", "-p8", REUSE],
};

const rows = [];
let plain;
for (const [name, [shape, ...flags]] of Object.entries(VARIANTS)) {
  const { stdout, seconds, peakMb } = await measure(flinkRun(flags, "bench/jobs/shapes.ts", shape, data));
  plain ??= { seconds, checksum: checksumOf(stdout) };
  const words = Number(/\d+/.exec(plain.checksum));
  assertSame(
    name,
    checksumOf(stdout),
    shape === "hot-key" ? `rows=${words} sum=${(words * (words + 1)) / 2}` : plain.checksum,
  );
  rows.push([name, seconds, seconds / plain.seconds, peakMb]);
}
printTable(["Word count with", "Seconds", "Times the first", "Peak MB"], rows);
