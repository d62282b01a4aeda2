import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { PlanNode } from "../../plan/plan.js";
import { migrationFrom, schemaText } from "../../state/migration.js";
import { decodeValue } from "../../values/codec/value-codec.js";
import type { Job } from "../job/executor.js";
import { checkpointRoot, checkStartOptions, chooseStart, findCandidates, rewindWarning } from "./job-start.js";
import { type Probe, probeOperator } from "./probe.js";
import { checkRestorable } from "./restore.js";
import { isRolling, ROLLING } from "./saved-rolling.js";
import { ALIGNED, PANES } from "./saved-windows.js";
import { isUsersList, Snapshot, stateName } from "./snapshot.js";
import { storageFor } from "./storage.js";

export type Verdict = "restored" | "migrated" | "not asked for yet" | "dropped" | "refused";

export interface StateVerdict {
  readonly operator: string;
  readonly id: string;
  readonly state: string;
  readonly verdict: Verdict;
  readonly reason?: string;
}

export interface DryRun {
  readonly job: string;
  /** Undefined for a fresh start. */
  readonly from: string | undefined;
  readonly states: StateVerdict[];
  readonly warnings: string[];
}

type Judgement = Pick<StateVerdict, "verdict" | "reason">;

/** When the values of one state fare differently, the last of these counts. */
const SEVERITY: readonly Verdict[] = ["restored", "migrated", "not asked for yet", "dropped", "refused"];
const TIMERS = "timers";

/** What starting the job would do with each saved state. It takes no lock and writes nothing. `siblings` ran before it. */
export async function dryRun(job: Job, siblings: ReadonlySet<string>): Promise<DryRun> {
  const { plan, configuration } = job;
  const { jobName, checkpointing } = plan.settings;
  const root = checkpointRoot(configuration, checkpointing);
  checkStartOptions(configuration, root);
  const candidates = root === undefined ? [] : await findCandidates(await storageFor(root, configuration), root);
  const { path } = chooseStart(configuration, root, candidates, jobName, siblings);
  if (path === undefined) return { job: jobName, from: undefined, states: [], warnings: [] };

  const start = await checkRestorable(await storageFor(path, configuration), path, plan, true, () => {});
  const snapshot = await Snapshot.open(path, configuration);
  const states: StateVerdict[] = [];
  for (const { id, name } of start.operators) {
    const node = plan.nodes.find(({ operatorId }) => operatorId === id);
    for (const [state, judgement] of await judgeOperator(job, snapshot, id, node))
      states.push({ operator: node?.name ?? name, id, state: stateName(state), ...judgement });
  }
  const rewind = rewindWarning(start, candidates, jobName);
  return { job: jobName, from: path, states, warnings: rewind ? [rewind] : [] };
}

/** Every value is read and converted as a restore would, since a type may refuse just one of them. */
async function judgeOperator(job: Job, snapshot: Snapshot, id: string, node: PlanNode | undefined) {
  const judged = new Map<string, Judgement>();
  if (snapshot.sections(id).length === 0) return judged;
  const note = (state: string, judgement: Judgement) => {
    const known = judged.get(state);
    if (!known || SEVERITY.indexOf(judgement.verdict) > SEVERITY.indexOf(known.verdict)) judged.set(state, judgement);
  };
  const mayDrop = job.configuration.get(CheckpointingOptions.ignoreUnclaimedState);
  const lost = (reason: string): Judgement => ({ verdict: mayDrop ? "dropped" : "refused", reason });
  const gone = node ? undefined : lost("the job has no such operator");
  const lists = await snapshot.lists(id);
  const isStateful = lists.length > 0 || snapshot.keyGroups(id).length > 0;
  if (!isStateful && node?.query === undefined) return judged;
  const probe = node && (await probeOperator(job, node, await snapshot.listBytes(id)));
  const judge = judgeWith(probe);

  for (const { name, schema, items } of lists)
    note(name, gone ?? judge("lists", name, schema, () => decodeValue(items) as unknown[]));
  const notKeyed = node?.keyed ? undefined : lost("the operator is no longer keyed");
  const lostKeys = gone ?? notKeyed ?? (probe!.isOtherQuery ? lost("it belongs to a different query") : undefined);
  for await (const keys of snapshot.keys(id)) {
    for (const { values, timers } of keys) {
      if (timers.length > 0) note(TIMERS, lostKeys ?? { verdict: "restored" });
      for (const { name, schema, value, problem } of values) {
        const read = () => {
          if (problem !== undefined) throw new FlinkError(problem);
          return [value];
        };
        note(
          name === ALIGNED ? PANES : isRolling(name) ? ROLLING : name,
          lostKeys ?? judge("cells", name, schema, read),
        );
      }
    }
  }
  const isRefused = [...judged.values()].some(({ verdict }) => verdict === "refused");
  if (probe?.isOtherQuery && !mayDrop && !isRefused) note("query", lost("the query has changed"));
  else if (probe?.failure !== undefined && !isRefused) note("open()", { verdict: "refused", reason: probe.failure });
  return judged;
}

function judgeWith(probe: Probe | undefined) {
  const migrations = new Map<string, (value: unknown) => unknown>();
  return (kind: "lists" | "cells", name: string, saved: string, read: () => unknown[]): Judgement => {
    try {
      const values = read();
      const asked = probe!.asked?.[kind];
      if (asked ? !asked.has(name) : isUsersList(name) && !probe!.runsFunction) return { verdict: "not asked for yet" };
      const schema = asked?.get(name);
      if (!schema || saved === "null" || saved === schemaText(schema)) return { verdict: "restored" };
      const key = `${kind} ${name} ${saved}`;
      if (!migrations.has(key)) migrations.set(key, migrationFrom(saved, schema));
      for (const value of values) migrations.get(key)!(value);
      return { verdict: "migrated" };
    } catch (error) {
      return { verdict: "refused", reason: messageOf(error) };
    }
  };
}
