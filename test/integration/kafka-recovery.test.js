import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { startCopying } from "./support/kafka-copy.js";
import { useKafka } from "./support/kafka.js";

/** With restarts off, the job survives only if the connectors ride out the fault by themselves. */
const NO_RESTARTS = "-Drestart-strategy.type=none";

describe("Kafka to Kafka, exactly once as Java's consumer sees it", () => {
  let copying;
  afterEach(() => copying?.stop());

  describe("with one broker", () => {
    const kafka = useKafka(19200);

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

    it("through a restart of the broker", async () => {
      copying = await startCopying(kafka);
      void copying.run(["-p", "2", NO_RESTARTS]);
      await copying.catchUp();
      await kafka.kill(1);
      await kafka.revive(1);
      await copying.catchUp();
      await copying.finish();
    });
  });

  describe("with three brokers", () => {
    const kafka = useKafka(19200, 3);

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
