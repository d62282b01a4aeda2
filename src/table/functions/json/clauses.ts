import type { Expr } from "../../expressions/expr.js";
import { ExpressionError } from "../../expressions/scope.js";
import type { SqlType } from "../../types/sql-type.js";

/** What to do `ON EMPTY`, `ON ERROR` or `ON NULL`. */
export interface Behaviour {
  readonly action: string;
  /** For DEFAULT, the position of its value among the arguments. */
  readonly argument: number;
}

export interface Clauses {
  /** The arguments before the first clause. */
  readonly plain: readonly Expr[];
  readonly returning?: SqlType;
  /** By "ON EMPTY", "ON ERROR", "ON NULL" or "WRAPPER". */
  readonly on: Readonly<Record<string, Behaviour | undefined>>;
}

/** Reads the keywords that follow the arguments of a JSON function, and refuses those not matched by `allowed`. */
export function readClauses(name: string, args: readonly Expr[], allowed: RegExp): Clauses {
  const first = args.findIndex((arg) => arg.kind === "literal" && arg.symbol);
  const on: Record<string, Behaviour> = {};
  let returning: SqlType | undefined;
  args.forEach((arg, argument) => {
    if (arg.kind !== "literal" || !arg.symbol) return;
    const clause: string = arg.value ?? "RETURNING";
    if (!allowed.test(clause)) throw new ExpressionError(`${name} does not take ${clause}.`, { argument });
    const match = /^(.*) (ON \w+|WRAPPER)$/.exec(clause);
    if (match) on[match[2]] = { action: match[1], argument: argument + 1 };
    else returning = arg.type;
  });
  return { plain: first < 0 ? args : args.slice(0, first), returning, on };
}
