import type { Configuration } from "../../config/configuration.js";
import { withRollingState } from "../../engine/checkpoint/saved-rolling.js";
import { Snapshot } from "../../engine/checkpoint/snapshot.js";
import { FlinkError } from "../../errors/flink-error.js";
import { standInForMissingClasses } from "../../values/codec/class-registry.js";
import "../../values/types/library-classes.js";
import { printable, printJson, printLines, stdout, write } from "../terminal.js";
import { keyDocument, listDocument, toJson } from "./documents.js";
import { type OperatorSummary, summarize, summaryLines } from "./summary.js";

export interface StateRequest {
  readonly operator?: string;
  readonly key?: string;
  readonly all?: boolean;
  readonly json?: boolean;
}

export async function showState(location: string, configuration: Configuration, request: StateRequest): Promise<void> {
  standInForMissingClasses();
  const snapshot = await Snapshot.open(location, configuration, { orNewest: true });
  const ids = operatorIds(snapshot, request.operator);
  if (request.key !== undefined || request.all) return printValues(snapshot, ids, request.key);
  const operators: OperatorSummary[] = [];
  for (const id of ids) operators.push(await summarize(snapshot, id));
  const { path, kind, id, jobName, createdAt } = snapshot.metadata;
  if (request.json) printJson({ path, kind, id, jobName, createdAt, operators });
  else printLines(...summaryLines(snapshot, operators).map(printable));
}

function operatorIds(snapshot: Snapshot, wanted: string | undefined): string[] {
  const { operators } = snapshot.metadata;
  const named = operators.filter(({ name }) => wanted === undefined || name === wanted);
  const isUid = operators.some(({ id }) => id === wanted);
  return wanted !== undefined && (isUid || named.length === 0)
    ? [snapshot.operator(wanted).id]
    : named.map(({ id }) => id);
}

async function printValues(snapshot: Snapshot, ids: readonly string[], wanted: string | undefined): Promise<void> {
  const asJson = wanted === undefined ? undefined : normalized(wanted);
  const matches = (key: unknown) => wanted === undefined || [asJson, JSON.stringify(wanted)].includes(toJson(key));
  let printed = 0;
  const print = (documents: object[]) => {
    printed += documents.length;
    return write(stdout, documents.map((document) => `${toJson(document)}\n`).join(""));
  };
  for (const id of ids) {
    for await (const keys of snapshot.keys(id))
      await print(keys.filter(({ key }) => matches(key)).map((saved) => keyDocument(id, withRollingState(saved))));
    if (wanted === undefined) await print((await snapshot.lists(id)).map((list) => listDocument(id, list)));
  }
  if (printed === 0 && wanted !== undefined) {
    throw new FlinkError(`There is no state for the key ${wanted}.`, {
      hint: "Write a key as --all prints it. A string needs no quotes.",
    });
  }
}

function normalized(text: string): string | undefined {
  try {
    return JSON.stringify(JSON.parse(text));
  } catch {
    return undefined;
  }
}
