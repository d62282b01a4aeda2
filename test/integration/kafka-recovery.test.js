import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { flink, scratch } from "../support/cli.js";
import { readAll } from "../support/connectors.js";
import { useFlink } from "./support/flink.js";
import { startCopying } from "./support/kafka-copy.js";
import { useKafka } from "./support/kafka.js";
import { eventually, writeAll } from "./support/services.js";

/** With restarts off, the job survives only if the connectors ride out the fault by themselves. */
const NO_RESTARTS = "-Drestart-strategy.type=none";

describe("Kafka to Kafka, exactly once as Java's consumer sees it", () => {
  let copying;
  afterEach(() => copying?.stop());

  describe("with one broker", () => {
    const kafka = useKafka();

    it("through SIGKILLs before and after the first checkpoint, at changing parallelism", async () => {
      copying = await startCopying(kafka);
      let job = copying.run(["-p", "3"], "1h");
      await copying.catchUp("read_uncommitted");
      for (const [round, parallelism] of [2, 4, 1, 3, 2].entries()) {
        // Shifts the kill against the rhythm of the checkpoints.
        await sleep(round * 45);
        job.kill("SIGKILL");
        await job;
        job = copying.run(["-p", `${parallelism}`, "-s", "latest"]);
        await copying.catchUp();
      }
      expect(await copying.finish()).to.be.above(0);
    });

    it("in the template, through Ctrl-C and a new start", async () => {
      const folder = scratch();
      await flink(["init", folder, "--template", "kafka"]);
      await kafka.createTopic({ name: "orders" });
      await kafka.createTopic({ name: "totals" });
      const totals = [];
      for (const total of [5, 10]) {
        totals.push(`{"customer":"ada","cents":${total}}`);
        await writeAll(['{"customer":"ada","cents":5}'], kafka.sink("orders").build());
        const job = flink(["run", "-s", "latest", "job.ts", "--brokers", kafka.servers], { cwd: folder, timeout: 0 });
        await eventually(
          async () => job.exitCode !== null || (await readAll(kafka.source("totals").build())).length >= totals.length,
        );
        job.kill("SIGINT");
        const { stderr } = await job;
        expect(await readAll(kafka.source("totals").build()), stderr).to.deep.equal(totals);
      }
    });

    it("through a restart of the broker", async () => {
      copying = await startCopying(kafka);
      void copying.run(["-p", "2", NO_RESTARTS]);
      await copying.catchUp();
      await kafka.kill(1);
      await kafka.revive(1);
      await copying.catchUp();
      await copying.finish();
    });

    describe("on a Flink cluster", () => {
      const cluster = useFlink();

      it("through a SIGKILL of a TaskManager", async () => {
        copying = await startCopying(kafka);
        // With three subtasks, both TaskManagers have one.
        void copying.run(["-m", cluster.address, "-p", "3"], "500ms");
        await copying.catchUp();
        await cluster.kill(1);
        await cluster.revive(1);
        await copying.catchUp();
        await copying.finish();
        const [{ id }] = await cluster.runningJobs();
        expect((await cluster.get(`/jobs/${id}/checkpoints`)).counts.restored).to.be.above(0);
      });
    });
  });

  describe("with three brokers", () => {
    const kafka = useKafka(3);

    it("through the death of one, which led some of the partitions", async () => {
      copying = await startCopying(kafka);
      void copying.run(["-p", "2", NO_RESTARTS]);
      await copying.catchUp();
      await kafka.kill(1);
      await copying.catchUp();
      await copying.finish();
    });
  });
});
