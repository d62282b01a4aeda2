import { setTimeout as sleep } from "node:timers/promises";

/** Polls until `condition` gives something truthy, and returns that. */
export async function eventually(condition, timeoutMs = 45_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await sleep(20);
  }
}

/** Follows the output of a running command. The function returned waits for a pattern, and gives its match. */
export function followOutput(subprocess) {
  let text = "";
  for (const stream of [subprocess.stdout, subprocess.stderr]) stream.on("data", (chunk) => (text += chunk));
  return (pattern) =>
    eventually(() => {
      const match = pattern.exec(text);
      if (!match && subprocess.stdout.closed && subprocess.stderr.closed) throw new Error(`No ${pattern} in:\n${text}`);
      return match;
    });
}

/** A job that emits 0, 1, 2, ... for ever, and says when it is closed. */
export const ENDLESS_JOB = `
  import { setTimeout as sleep } from "node:timers/promises";
  import { RichMapFunction, StreamExecutionEnvironment } from "flink-ts";
  class Watcher extends RichMapFunction<number, string> {
    map(n: number) { return "tick " + n; }
    async close() { await sleep(20); console.error("closed"); }
  }
  const env = StreamExecutionEnvironment.getExecutionEnvironment().setParallelism(1);
  env.fromIterable(async function* () { for (;;) yield await sleep(10, 0); })
    .keyBy((zero) => zero).reduce((count) => count + 1).map(new Watcher()).print();
  await env.execute("endless");
`;
