import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../errors/flink-error.js";
import { FunctionOperator } from "../../operators/function-operator.js";
import type { Operator, OperatorContext } from "../../operators/operator.js";
import type { NodePart, PlanNode } from "../../plan/plan.js";
import { copyPart } from "../../program/local-copy.js";
import { currentProgram } from "../../program/shipping.js";
import { HeapKeyedStore } from "../../state/heap-store.js";
import { HOST_LIST, ListStore } from "../../state/list-store.js";
import type { Cell, OperatorStore, StateSchema } from "../../state/stores.js";
import type { Job } from "../job/executor.js";
import type { TaskHost } from "../task/host.js";
import { HostedOperator } from "../task/hosted-operator.js";
import { OperatorOutput } from "../task/operator-output.js";

type Requests = Map<string, StateSchema | undefined>;

/** What an operator does with its state before the first record. */
export interface Probe {
  /** The states that it has asked for. Undefined for a source or a sink, which is not opened. */
  readonly asked?: { readonly cells: Requests; readonly lists: Requests };
  /** Without a user's function, nothing will ever ask for a user's state. */
  readonly runsFunction: boolean;
  readonly isOtherQuery: boolean;
  /** Why it did not open. */
  readonly failure?: string;
}

class RecordingStore extends HeapKeyedStore {
  readonly asked: Requests = new Map();

  override cell<V>(name: string, schema?: StateSchema): Cell<V> {
    this.asked.set(name, schema);
    return super.cell(name, schema);
  }
}

/** Opens and closes one subtask, with its operator state but no keys, no input and nowhere to send anything. */
export async function probeOperator(job: Job, node: PlanNode, lists: readonly Uint8Array[]): Promise<Probe> {
  const [query = node.query] = new ListStore(0, 1, lists).list<string>(`${HOST_LIST}query`, "union").items;
  const isOtherQuery = node.query !== undefined && query !== node.query;
  const runsFunction = (job.parts[node.part].value as NodePart).operator.type.prototype instanceof FunctionOperator;
  if (node.role !== "operator") return { runsFunction, isOtherQuery };

  const keyed = new RecordingStore(undefined);
  const asked = { cells: keyed.asked, lists: new Map() as Requests };
  const { operator, type } = copyPart(
    job.parts[node.part].value,
    undefined,
    currentProgram()?.fieldFunctions,
  ) as NodePart;
  const recording = function (context: OperatorContext, config: unknown) {
    const store: OperatorStore = {
      restored: true,
      list: (name, mode, schema) => (asked.lists.set(name, schema), context.store.list(name, mode, schema)),
    };
    return new operator.type({ ...context, store }, config);
  } as unknown as new (context: OperatorContext, config: unknown) => Operator;

  const ending = new AbortController();
  const folder = mkdtempSync(join(tmpdir(), "flink-ts-dry-run-"));
  let hosted: HostedOperator | undefined;
  try {
    const output = new OperatorOutput([], type, job.plan.settings);
    const host = idleHost(job, keyed, folder);
    hosted = new HostedOperator({ ...node, query: undefined }, { lists, chunks: [] }, output, host, ending.signal);
    await hosted.build({ type: recording, config: operator.config });
    await hosted.operator.open?.();
    return { asked, runsFunction, isOtherQuery };
  } catch (error) {
    return { asked, runsFunction, isOtherQuery, failure: messageOf(error) };
  } finally {
    ending.abort();
    // As after any failed start, what `close` makes of a half-opened function is not the cause.
    await (async () => hosted?.operator?.close?.())().catch(() => {});
    rmSync(folder, { recursive: true, force: true });
  }
}

function idleHost({ plan, configuration }: Job, keyed: HeapKeyedStore, folder: string): TaskHost {
  const nothing = () => undefined;
  return {
    plan,
    configuration,
    subtask: 0,
    attempt: 0,
    clock: { now: Date.now, schedule: () => nothing },
    activeNode: new Int32Array(1),
    instantiate: nothing,
    outlets: () => [],
    savedState: nothing,
    createKeyedStore: () => keyed,
    wake: nothing,
    fail: nothing,
    setBusy: nothing,
    backpressuredMs: () => 0,
    shouldYield: () => false,
    yield: async () => {},
    print: nothing,
    warn: nothing,
    sendToClient: nothing,
    tempDirectory: () => folder,
  };
}
