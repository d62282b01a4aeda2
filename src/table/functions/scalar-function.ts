import type { Code } from "../expressions/code.js";
import type { Call, Expr } from "../expressions/expr.js";
import type { Scope } from "../expressions/scope.js";
import type { SqlType } from "../types/sql-type.js";
import type { SqlValue } from "../types/sql-value.js";
import type { Signature } from "./signature.js";

export type Implementation = (...args: SqlValue[]) => SqlValue;

/** What an entry that writes its own JavaScript has to work with. */
export interface Emitter {
  readonly call: Call;
  readonly code: Code;
  value(expr: Expr): string;
  condition(expr: Expr): string;
  /** Source that calls `run`. */
  invoke(run: Implementation, ...args: string[]): string;
}

/** A result type, or one together with arguments that were converted further. */
export type Typing = SqlType | { readonly type: SqlType; readonly args: readonly Expr[] };

/** An entry of the function table. It has one of `run`, `bind`, `code` and `lazy`, unless `rewrite` replaces it. */
export interface ScalarFunction extends Signature {
  readonly returns: SqlType | ((args: readonly Expr[], scope: Scope) => Typing);
  /**
   * By default, the result is NULL exactly when an argument is. "made": it can also be NULL otherwise. "handled": the
   * function sees NULL arguments, and `returns` says whether the result is nullable.
   */
  readonly nulls?: "made" | "handled";
  readonly volatile?: boolean;

  readonly run?: Implementation;
  /** Makes the implementation for one call, whose types and constant arguments are known. */
  readonly bind?: (call: Call) => Implementation;
  /** Writes JavaScript over the names of the evaluated arguments. */
  readonly code?: (args: string[], emit: Emitter) => string;
  /** Writes JavaScript that decides which arguments to evaluate. */
  readonly lazy?: (emit: Emitter) => string;
  /** Replaces the call when it is resolved. */
  readonly rewrite?: (call: Call, scope: Scope) => Expr;
}

/** The function's name is the word that `syntax` starts with, unless `names` is given. */
export function entry<T extends Omit<Signature, "names" | "syntax" | "about"> & { names?: readonly string[] }>(
  syntax: string,
  about: string,
  rest: T,
): T & Signature {
  return { names: [/^\w*/.exec(syntax)![0]], syntax, about, ...rest };
}

export const define: (
  syntax: string,
  about: string,
  rest: Omit<ScalarFunction, "names" | "syntax" | "about"> & { names?: readonly string[] },
) => ScalarFunction = entry;

export const firstType = (args: readonly Expr[]): SqlType => args[0].type;

/** The value of an argument, if it is a literal. */
export function constantOf(expr: Expr | undefined): SqlValue {
  return expr?.kind === "literal" ? expr.value : undefined;
}

const MOST_REMEMBERED = 256;

/**
 * Prepares a pattern, path or zone once for each text. If `argument` is a literal, that happens now, so that a bad one
 * is found before the job starts.
 */
export function prepared<T>(argument: Expr | undefined, prepare: (text: string) => T): (text: string) => T {
  const constant = constantOf(argument);
  if (typeof constant === "string") {
    const result = prepare(constant);
    return () => result;
  }
  const known = new Map<string, T>();
  return (text) => {
    if (!known.has(text)) {
      if (known.size >= MOST_REMEMBERED) known.clear();
      known.set(text, prepare(text));
    }
    return known.get(text)!;
  };
}
