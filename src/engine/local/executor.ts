import { CoreOptions } from "../../config/options/core.js";
import { restoreStack } from "../../errors/stack.js";
import { copyPart } from "../../program/local-copy.js";
import { canShip, currentProgram, pauseJournalUntil } from "../../program/shipping.js";
import { setKnownValues } from "../../values/codec/known-values.js";
import type { Executor } from "../job/executor.js";
import { homeNotices, shipJob } from "../job/shipment.js";
import { LocalJob } from "./local-job.js";
import { placeSubtasks } from "./placement.js";
import { acquireWorker, threadLimit } from "./thread-pool.js";
import { inlineThread, type ThreadStarter, workerThreads } from "./threads.js";

/** Each is given once, however many jobs a program runs. */
const noticed = new Set<string>();

/** Runs a job in this process: on worker threads as far as its functions can be shipped, else on the calling thread. */
export const submitLocal: Executor = async (job, output) => {
  const { plan, parts, configuration } = job;
  if (!canShip() || configuration.get(CoreOptions.target) === "inline") {
    const instantiate = (part: number) => copyPart(parts[part].value, undefined, currentProgram()?.fieldFunctions);
    const start = await inlineThread({ instantiate, restoreStack }, output);
    const inline = await LocalJob.start(job, output, { ...placeSubtasks(plan, "inline"), program: undefined, start });
    pauseJournalUntil(inline.outcome);
    return inline;
  }

  const heapBytes = configuration.get(CoreOptions.taskHeap);
  const shipment = await shipJob(job, { acquireWorker: () => acquireWorker(heapBytes) });
  const { program, homeChains, worker } = shipment;
  for (const notice of homeNotices(shipment)) if (!noticed.has(notice) && noticed.add(notice)) output.warn(notice);
  worker?.unref();
  // The program reads records too, such as those that it collects.
  setKnownValues(shipment.knownValues, program.traits);

  const deployment = placeSubtasks(plan, threadLimit(configuration), homeChains);
  const onWorker = workerThreads(heapBytes, worker);
  const atHome =
    homeChains.size > 0 && (await inlineThread({ instantiate: shipment.instantiateAtHome, restoreStack }, output));
  const start: ThreadStarter = (setup, onEvent) =>
    atHome && setup.thread === deployment.threads - 1
      ? atHome({ ...setup, program: undefined }, onEvent)
      : onWorker(setup, onEvent);
  const running = await LocalJob.start(job, output, { ...deployment, program, start });
  if (atHome) pauseJournalUntil(running.outcome);
  return running;
};
