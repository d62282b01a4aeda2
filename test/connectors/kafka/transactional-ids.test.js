import { expect } from "chai";
import fc from "fast-check";
import { TransactionalIds } from "#src/connectors/kafka/sink/transactional-ids.js";

describe("Kafka's transactional ids", () => {
  it("give each unfinished transaction one heir, and spare the checkpoint's and the new run's", () => {
    const counts = fc.array(fc.tuple(fc.nat(3), fc.nat(3)), { minLength: 1, maxLength: 12 });
    const property = fc.property(counts, fc.integer({ min: 1, max: 12 }), (subtasks, parallelism) => {
      const [spared, unfinished, states] = [[], [], []];
      for (const [subtask, [before, after]] of subtasks.entries()) {
        const ids = new TransactionalIds("job.1", subtask, subtasks.length);
        for (let n = 0; n < before; n++, ids.advance()) spared.push(ids.current);
        states.push(ids.state());
        for (let n = 0; n < after; n++, ids.advance()) unfinished.push(ids.current);
      }
      spared.push(new TransactionalIds("job.1-0", 0, 1).current, new TransactionalIds("jobx1", 0, 1).current);

      const aborted = [];
      for (let subtask = 0; subtask < parallelism; subtask++) {
        const ids = new TransactionalIds("job.1", subtask, parallelism);
        aborted.push(...ids.leftOver([...spared, ...unfinished], states));
        spared.push(ids.current);
      }
      expect(aborted).to.have.members(unfinished);
    });
    fc.assert(property, { seed: 8 });
  });
});
