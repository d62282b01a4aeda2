import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { flink, scratch } from "../support/cli.js";
import { seededRandom } from "../support/random.js";
import { useFlink } from "./support/flink.js";
import { dropSlots, startLiveView } from "./support/live-view.js";
import { usePostgres } from "./support/postgres.js";
import { eventually, range } from "./support/services.js";

const KILLS = Number(process.env.LIVE_VIEW_KILLS ?? 4);
const SEED = Number(process.env.LIVE_VIEW_SEED ?? 1);
/** Then it begins with a new snapshot, so that many kills fall within one. */
const KILLS_PER_JOB = 5;

describe("A live view", () => {
  const postgres = usePostgres(19436);
  let view;
  afterEach(() => view?.stop());
  beforeEach(() => dropSlots(postgres));

  for (const round of range(0, Math.ceil(KILLS / KILLS_PER_JOB))) {
    it(`ends equal to Postgres's answer, though killed and rescaled (seed ${SEED + round})`, async () => {
      const { below } = seededRandom(SEED + round);
      view = await startLiveView(postgres, SEED + round);
      for (let kills = Math.min(KILLS_PER_JOB, KILLS - round * KILLS_PER_JOB); kills > 0; kills--) {
        view.run("-s", "latest", "-p", `${1 + below(3)}`);
        await (below(5) === 0 ? sleep(500 + below(1000)) : view.progress());
        await sleep(below(150));
        await view.kill();
      }
      view.run("-s", "latest", "-p", "2");
      await view.finish();
    });
  }

  it("is kept by the template", async () => {
    const folder = scratch();
    await flink(["init", folder, "--template", "live-view"]);
    await postgres.query(readFileSync(`${folder}/shop.sql`, "utf8"));
    const { port, username, password } = new URL(postgres.url);
    const script = readFileSync(`${folder}/job.sql`, "utf8")
      .replaceAll("5432", port)
      .replaceAll("localhost", "127.0.0.1");
    writeFileSync(
      `${folder}/job.sql`,
      script.replaceAll(/'username' = .*/g, `'username' = '${username}', 'password' = '${password}',`),
    );
    const job = flink(["run", "-s", "latest", "job.sql"], { cwd: folder, timeout: 0 });
    const shows = (expected) =>
      eventually(async () => {
        if (job.exitCode !== null) expect.fail((await job).stderr);
        const rows = await postgres.query(
          "SELECT concat_ws(' ', country, orders, revenue) line FROM sales_by_country ORDER BY 1",
        );
        return rows.map(({ line }) => line).join() === expected;
      });
    try {
      await shows("GB 2 42.50,US 1 8.25");
      await postgres.query(
        "INSERT INTO orders (customer, amount) VALUES (3, 5); UPDATE customers SET country = 'US' WHERE id = 1",
      );
      await shows("NL 1 5.00,US 3 50.75");
    } finally {
      job.kill("SIGKILL");
      await job;
    }
  });

  describe("on a Flink cluster", () => {
    const cluster = useFlink();

    it("ends equal to Postgres's answer, though a TaskManager is killed", async () => {
      view = await startLiveView(postgres, 0);
      // With three subtasks, both TaskManagers have one.
      view.run("-m", cluster.address, "-p", "3");
      await view.progress();
      await cluster.kill(1);
      await cluster.revive(1);
      await view.progress();
      await view.finish();
    });
  });
});
