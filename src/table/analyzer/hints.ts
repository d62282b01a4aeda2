import { toMillis } from "../../config/duration.js";
import { OptionReader } from "../connectors/options.js";
import type { LookupHint } from "../logical/relation.js";
import type { From, Hint } from "../parser/ast.js";
import { located, SqlError } from "../parser/sql-error.js";

/** The hints after SELECT, by table. The others only choose among plans with equal results. */
export interface QueryHints {
  readonly ttls: ReadonlyMap<string, number>;
  readonly lookups: ReadonlyMap<string, LookupHint>;
}

export function queryHints(hints: readonly Hint[] = [], from?: From): QueryHints {
  const named = (name: string) => hints.filter((hint) => hint.name === name);
  const ttls = named("STATE_TTL").flatMap(({ options, at }) =>
    Object.entries(options).map(([table, ttl]) => [table, located(at, () => toMillis(ttl))] as const),
  );
  const lookups = named("LOOKUP").map((hint) => located(hint.at, () => lookupHint(hint, from)));
  return { ttls: new Map(ttls), lookups: new Map(lookups) };
}

/** What a hint may call a table. */
export function hintNames(from: From): string[] {
  const names = from.kind === "table" ? [from.path.at(-1)!, from.path.join(".")] : [];
  return from.alias ? [from.alias.name, ...names] : names;
}

function lookedUpNames(from: From | undefined): string[] {
  if (from?.kind === "join") return [...lookedUpNames(from.left), ...lookedUpNames(from.right)];
  return from?.kind === "table" && from.asOf ? hintNames(from) : [];
}

function lookupHint({ options: given, at }: Hint, from: From | undefined): [string, LookupHint] {
  const { table } = given;
  if (table === undefined) throw new SqlError("A LOOKUP hint needs the option 'table'.", at);
  const options = new OptionReader(`table ${table}'s LOOKUP hint`, given);
  const [capacity, timeout] = [options.integer("capacity", 1), options.duration("timeout")];
  const parts = {
    "retry-predicate": options.choice("retry-predicate", ["lookup_miss"]),
    "retry-strategy": options.choice("retry-strategy", ["fixed_delay"]),
    "fixed-delay": options.duration("fixed-delay"),
    "max-attempts": options.integer("max-attempts", 1),
  };
  if (Object.values(parts).every((value) => value === undefined)) return [table, { capacity, timeout }];
  for (const [key, value] of Object.entries(parts)) options.needs(key, value);
  if (!lookedUpNames(from).includes(table))
    throw new SqlError(
      `The LOOKUP hint names '${table}', but this SELECT looks up no such table.`,
      at,
      "Give the name or alias of a table that is joined FOR SYSTEM_TIME AS OF.",
    );
  return [table, { capacity, timeout, retry: { attempts: parts["max-attempts"]!, delay: parts["fixed-delay"]! } }];
}
