import type { Worker } from "node:worker_threads";
import { FlinkError } from "../../errors/flink-error.js";
import type { Part } from "../../plan/plan.js";
import { userSerializers } from "../../values/codec/class-registry.js";
import { copyPart } from "../local-copy.js";
import { releaseInspected } from "../../values/v8/inspector.js";
import type { Step } from "../journal/journal.js";
import { packageName } from "../journal/packages.js";
import type { UserProgram } from "../module/user-program.js";
import type { Shipment, ShippingHost } from "../shipping.js";
import type { Mismatch } from "../trial/compare.js";
import { indexExternals, isLibrary, findExternal } from "../write/externals.js";
import { type Flaw, placeOf } from "../write/flaw.js";
import { slotOperand } from "../write/graph.js";
import { WrittenProgram } from "../write/program-writer.js";
import { reach } from "../write/reach.js";
import { packagesOf } from "../write/set-up.js";
import { nameOf } from "./mentions.js";

const SET_UP_HINT = "Create it, and set it up, in the open() method of a rich function.";

/** Decides which of a job's parts can be shipped faithfully, and writes those. */
export class Verdict {
  private readonly parts: readonly Part[];
  private readonly home = new Set<number>();
  private readonly reasons = new Map<Flaw, number>();
  /** Parts that share something which changes, and so stay together. */
  private readonly groups: number[][] = [];
  private readonly skipped = new Set<Step>();
  /** With every part in it. */
  private whole!: WrittenProgram;

  constructor(
    parts: readonly Part[],
    private readonly user: UserProgram | undefined,
    private readonly host: ShippingHost,
  ) {
    this.parts = [...parts, { operator: "registered serializers", site: undefined, value: userSerializers() }];
  }

  async reach(): Promise<Shipment> {
    indexExternals(this.user);
    // A packaged job runs later, when a step such as "now" would give another value than its copy has.
    const ways = this.host.runsLater ? [false, true] : [true, false];
    for (let way = 0, mismatch: [WrittenProgram, Mismatch] | undefined; ;) {
      const written = this.write(ways[way]);
      if (this.judge(written)) continue;
      written.watch((parts) => this.host.inOneSubtask(parts));
      const hidden = written.setUp?.hiddenChange;
      if (written.compared.size === 0) return this.shipment(written, undefined);

      const { compareIn, trialWorker } = await import("../trial/compare.js");
      const worker = hidden ? undefined : (this.host.acquireWorker ?? trialWorker)();
      const operand = [...written.compared.keys()].find((each) =>
        packagesOf(written.graph.slots.list[each >> 2]).includes(hidden?.packages[0] ?? ""),
      );
      const found = worker
        ? await compareIn(worker, written)
        : { operand, detail: `${placeOf(hidden!.site.describe())} changes the state of an addon` };
      if (!found && this.host.acquireWorker) return this.shipment(written, worker);
      void worker?.terminate();
      if (!found) return this.shipment(written, undefined);
      if (ways[way] || !mismatch) mismatch = [written, found];
      if (++way < ways.length && !hidden) continue;
      this.sendHomeFor(...mismatch);
      [way, mismatch] = [0, undefined];
    }
  }

  private write(repeatsAll: boolean): WrittenProgram {
    const { home, skipped } = this;
    const written = () =>
      new WrittenProgram(this.parts, this.user, {
        isHome: (part) => home.has(part),
        classes: this.recordClasses(),
        repeatsAll,
        skipped,
      });
    try {
      let result = written();
      while (result.setUp?.unfit.length) {
        for (const step of result.setUp.unfit) skipped.add(step);
        result = written();
      }
      if (home.size === 0) this.whole = result;
      return result;
    } finally {
      releaseInspected();
    }
  }

  /** What stays at home may send instances of its classes to what does not. */
  private recordClasses(): Function[] {
    if (this.home.size === 0) return [];
    const { graph } = this.whole;
    const isPlain = (slot: number) => !graph.code[slot].flaw && packagesOf(graph.slots.list[slot]).length === 0;
    const travels = (slot: number) =>
      reach(graph, [slotOperand(slot)])
        .slots()
        .every(isPlain);
    const classes = graph.slots.list.filter(({ kind }, slot) => kind === "class" && travels(slot));
    return classes.map(({ value }) => value);
  }

  /** Returns whether more parts have to stay at home. */
  private judge(written: WrittenProgram): boolean {
    const before = this.home.size;
    for (const part of this.parts.keys()) {
      const flaw = written.flawOf(part);
      if (flaw) this.sendHome([part], flaw);
    }
    for (const changing of written.changing) {
      const parts = written.partsUsing(changing);
      if (changing.amongOperators) this.groups.push(parts);
      const flaw = changing.withMain ?? (this.host.inOneSubtask(parts) ? undefined : changing.amongOperators);
      if (flaw && parts.length > 0)
        this.sendHome(
          this.host.withThoseBetween(parts),
          flaw,
          changing.field ? parts[0] : written.partsReaching([slotOperand(changing.users[0])])[0],
        );
    }
    if (this.home.size === before) return false;
    this.sendHome([], undefined);
    return true;
  }

  private sendHomeFor(written: WrittenProgram, { operand, detail }: Mismatch): void {
    const { graph, setUp } = written;
    const suspects =
      operand !== undefined && written.partsReaching([operand]).length > 0 ? [operand] : [...written.compared.keys()];
    const reaching = written.partsReaching(suspects);
    const parts = reaching.length > 0 ? reaching : [...this.parts.keys()];
    const folders = packagesOf(graph.slots.list[suspects[0] >> 2]);
    const leadsThere = ({ binding, slot }: (typeof graph.uses)[number]) =>
      binding && written.reached[parts[0]]?.has(slotOperand(slot)) && reach(graph, [binding.operand]).has(suspects[0]);
    const use = graph.uses.find(({ binding }) => binding?.operand === suspects[0]) ?? graph.uses.find(leadsThere);
    const step = setUp?.steps.findLast(({ site, packages }) => site.statement && packages.includes(folders[0]));
    const subject = use ? `"${nameOf(use)}"` : `a value of ${folders.map(packageName)[0] ?? "a package"}`;
    const problem = `uses ${subject}, which another thread cannot make as the program has it (${detail})`;
    this.sendHome(parts, {
      problem,
      site: step?.site.describe() ?? use?.module.syntax.siteOf(use.node),
      hint: SET_UP_HINT,
    });
  }

  /** Whatever runs on the same thread as a part, or shares a changing value with it, goes with it. */
  private sendHome(parts: readonly number[], flaw: Flaw | undefined, blamed = parts[0]): void {
    const { home } = this;
    if (flaw && parts.some((part) => !home.has(part)) && !this.reasons.has(flaw))
      this.reasons.set(flaw, blamed ?? parts[0]);
    // Every operator may need the serializers.
    for (const part of parts.includes(this.parts.length - 1) ? this.parts.keys() : parts) home.add(part);
    for (let size = -1; size < home.size;) {
      size = home.size;
      for (const part of this.host.runningWith([...home])) home.add(part);
      for (const group of this.groups)
        if (group.some((part) => home.has(part))) for (const part of group) home.add(part);
    }
  }

  private shipment(written: WrittenProgram, worker: Worker | undefined): Shipment {
    const { parts, user, whole } = this;
    const reasons = [...this.reasons].map(([{ problem, site, hint }, part]) => {
      const { operator } = parts[part];
      return new FlinkError(`The operator "${operator}" ${problem}.`, {
        operator,
        site: site ?? parts[part].site,
        hint,
      });
    });
    // At home, functions use the program's own objects. Only what is the operator's own is copied for each subtask.
    const fields = whole.changing.flatMap(({ field }) => field ?? []);
    const shares = (value: object) => {
      if (fields.some(({ owner, target }) => target === value && target !== owner)) return true;
      if (whole.captured.has(whole.graph.operandOf(value))) return !whole.isFunctionObject(value);
      const type = Object.getPrototypeOf(value)?.constructor;
      if (user!.journal.makerOf(value)) return true;
      const external =
        typeof type === "function" && !user!.owns(type) ? findExternal(type) : { module: undefined, path: [] };
      return !external || (external.module !== undefined && !isLibrary(external));
    };
    return {
      program: written.program,
      home: this.home,
      reasons,
      worker,
      knownValues: written.knownValues(),
      instantiateAtHome: (part) => copyPart(parts[part].value, shares, user?.fieldFunctions, fields),
    };
  }
}
