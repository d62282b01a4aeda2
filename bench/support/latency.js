import { once } from "node:events";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";

/**
 * Starts a job that reads numbers from a socket and prints `echo N` for each. `commandFor(port)` gives its command
 * line. The result's `send` emits lines at a fixed rate, and gives each one's delay from when it was due.
 */
export async function startEcho(commandFor, options) {
  const server = createServer({ noDelay: true }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const [command, ...args] = commandFor(server.address().port);
  const job = execa(command, args, { buffer: { stdout: false }, timeout: 300_000, ...options });
  const [socket] = await Promise.race([once(server, "connection"), job]);
  server.close();
  const arrivals = new Map();
  createInterface({ input: job.stdout }).on("line", (line) => {
    const [, number] = /echo (\d+)/.exec(line) ?? [];
    if (number) arrivals.set(Number(number), performance.now());
  });
  let next = 0;
  return {
    pid: job.pid,
    async send(perSecond, seconds) {
      const dueTimes = new Map();
      const startedAt = performance.now();
      for (let index = 0; index < perSecond * seconds; index++) {
        const due = startedAt + (index * 1000) / perSecond;
        while (performance.now() < due) await sleep(1);
        dueTimes.set(next, due);
        socket.write(`${next++}\n`);
      }
      while (arrivals.size < next && job.exitCode === null) await sleep(10);
      if (arrivals.size < next) throw new Error(`Only ${arrivals.size} of ${next} lines came back.`);
      return Array.from(dueTimes, ([number, due]) => arrivals.get(number) - due);
    },
    async end() {
      socket.end();
      await job;
    },
  };
}
