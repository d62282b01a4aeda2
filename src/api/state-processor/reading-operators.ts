import { methodOf } from "../../contracts/functions/method-of.js";
import type { RichFunction } from "../../contracts/functions/rich-function.js";
import type { StateDescriptor } from "../../contracts/state/descriptors.js";
import type { State } from "../../contracts/state/states.js";
import type { SavedKey, SavedTimer, SavedValue } from "../../engine/checkpoint/saved-keys.js";
import { ALIGNED, PANES, windowsIn } from "../../engine/checkpoint/saved-windows.js";
import { FlinkError } from "../../errors/flink-error.js";
import { FunctionOperator, TimestampedCollector } from "../../operators/function-operator.js";
import type { Emit, OperatorContext } from "../../operators/operator.js";
import { checkCollected } from "../../operators/process/collected.js";
import { SubtaskContext } from "../../operators/subtask-context.js";
import { PaneStates } from "../../operators/windows/pane-states.js";
import { sameWindow, type WindowNamespace, windowOfTimer } from "../../operators/windows/panes.js";
import { type Fold, foldedContents } from "../../operators/windows/window-contents.js";
import { bindState, BoundStates } from "../../state/keyed-state.js";
import { migrationFrom, schemaText } from "../../state/migration.js";
import type { Cell, StateSchema } from "../../state/stores.js";
import type { KeyedStateReaderFunction, WindowReaderFunction } from "./functions.js";

/** A runtime context whose keyed state is that of the saved key being read. Changes to it go nowhere. */
class ReaderContext extends SubtaskContext {
  saved: SavedKey | undefined;
  /** The columns that the function has asked for. */
  readonly asked = new Set<string>();
  private readonly savedStates: BoundStates;

  constructor(context: OperatorContext) {
    super(context);
    const cellFor = (name: string, schema: StateSchema) => this.cell(`state:${name}`, schema);
    this.savedStates = new BoundStates((descriptor) => bindState(descriptor, cellFor, context));
  }

  override get<S extends State>(descriptor: StateDescriptor<S>): S {
    return this.savedStates.get(descriptor);
  }

  private cell(name: string, schema: StateSchema): Cell<unknown> {
    this.asked.add(name);
    const migrations = new Map([[schemaText(schema), (value: unknown) => value]]);
    let [owner, value]: [SavedKey | undefined, unknown] = [undefined, undefined];
    const set = (given: unknown) => void ([owner, value] = [this.saved, given]);
    const get = () => {
      if (!this.saved) throw new FlinkError("Keyed state was used where there is no current key.");
      if (owner === this.saved) return value;
      const found = this.saved.values.find((each) => each.name === name);
      if (found && !migrations.has(found.schema)) migrations.set(found.schema, migrationFrom(found.schema, schema));
      set(found && migrations.get(found.schema)!(readable(found).value));
      return value;
    };
    return { get, set, clear: () => set(undefined) };
  }
}

abstract class ReaderOperator extends FunctionOperator {
  readonly inputs: Emit<SavedKey>[] = [(saved) => this.read((this.states.saved = saved))];
  protected readonly states: ReaderContext;
  protected readonly out: TimestampedCollector<unknown>;

  constructor(context: OperatorContext, fn: unknown) {
    super(context, fn);
    this.states = new ReaderContext(context);
    this.out = new TimestampedCollector(context.output.emit);
    (fn as Partial<RichFunction> | undefined)?.setRuntimeContext?.(this.states);
  }

  protected abstract read(saved: SavedKey): void;
}

export class KeyedStateReaderOperator extends ReaderOperator {
  private readonly readKey: (...args: unknown[]) => unknown;
  private readonly found = new Set<string>();

  constructor(context: OperatorContext, { fn }: { fn: unknown }) {
    super(context, fn);
    this.readKey = methodOf(fn, "readKey");
  }

  /** A state that is missing reads as empty. Beside one that was passed over, its name is likely to be wrong. */
  finish(): void {
    const { asked } = this.states;
    const missing = [...asked].filter((name) => !this.found.has(name));
    const unread = [...this.found].filter((name) => name.startsWith("state:") && !asked.has(name));
    if (missing.length === 0 || unread.length === 0) return;
    const listed = (names: string[]) => names.map((name) => JSON.stringify(name.slice("state:".length))).join(", ");
    this.context.warn(`The keys that were read have no state ${listed(missing)}. They do have ${listed(unread)}.`);
  }

  protected read({ key, values, timers }: SavedKey): void {
    for (const { name } of values) this.found.add(name);
    checkCollected("readKey", this.readKey(key, timersContext(timers), this.out));
  }
}

export interface WindowReaderConfig {
  readonly eventTime: boolean;
  readonly fold: Fold | undefined;
  /** Unset, each window's result is emitted. */
  readonly fn: unknown;
}

export class WindowReaderOperator extends ReaderOperator {
  private readonly contents: ReturnType<typeof foldedContents>;
  private readonly triggerStates: PaneStates;
  private readonly windowStates: PaneStates;

  constructor(
    context: OperatorContext,
    private readonly config: WindowReaderConfig,
  ) {
    super(context, config.fn);
    this.contents = foldedContents(config.fold, false);
    this.triggerStates = new PaneStates("trigger", context.clock);
    this.windowStates = new PaneStates("function", context.clock);
  }

  protected read({ key, values, timers }: SavedKey): void {
    const { fn, eventTime } = this.config;
    for (const saved of values.filter(({ name }) => name === PANES || name === ALIGNED)) {
      const windows = windowsIn(readable(saved));
      if (!windows) throw new FlinkError("The operator's windows are not those of a DataStream.", { permanent: true });
      for (const { window, pane } of windows) {
        const elements = this.elementsOf(pane.contents, JSON.parse(saved.schema) as string);
        if (fn === undefined) {
          for (const element of elements) this.out.collect(element);
          continue;
        }
        const own =
          saved.name === ALIGNED
            ? [{ eventTime, time: window.maxTimestamp(), namespace: undefined }]
            : timers.filter(({ time, namespace }) =>
                sameWindow(window, windowOfTimer(time, namespace as WindowNamespace)),
              );
        this.triggerStates.pane = this.windowStates.pane = pane;
        const ctx: WindowReaderFunction.Context<typeof window> = {
          ...timersContext(own),
          window: () => window,
          triggerState: (descriptor) => this.triggerStates.store.get(descriptor),
          windowState: () => this.windowStates.store,
          globalState: () => this.states,
        };
        checkCollected("readWindow", methodOf(fn, "readWindow")(key, ctx, elements, this.out));
      }
    }
  }

  private elementsOf(saved: unknown, kind: string): readonly unknown[] {
    const { contents } = this;
    const method = (of: string) => (of === "records" ? "process" : of);
    if (kind !== contents.kind && kind !== "timestamped records") {
      throw new FlinkError(
        `These windows were saved by ${method(kind)}(), and cannot be read with ${method(contents.kind)}().`,
        {
          permanent: true,
        },
      );
    }
    if (saved === undefined) return [];
    if (kind === contents.kind) return contents.read(saved);
    // An evictor has kept each record.
    const stamped = saved as [value: unknown, timestamp: number][];
    return contents.read(
      stamped.reduce((soFar: unknown, [value, time]) => contents.add(soFar, value, time), undefined),
    );
  }
}

function timersContext(timers: readonly SavedTimer[]): KeyedStateReaderFunction.Context {
  const times = (eventTime: boolean) =>
    new Set(timers.flatMap((timer) => (timer.eventTime === eventTime ? timer.time : [])).sort((a, b) => a - b));
  return { registeredEventTimeTimers: () => times(true), registeredProcessingTimeTimers: () => times(false) };
}

function readable(saved: SavedValue): SavedValue {
  if (saved.problem === undefined) return saved;
  throw new FlinkError(saved.problem, {
    hint: "Declare the state's type in its descriptor, or the class with env.getConfig().registerPojoType().",
    permanent: true,
  });
}
