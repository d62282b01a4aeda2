import { FlinkError } from "../../errors/flink-error.js";
import type { UserFunction } from "../functions/user-function.js";

/** What resolving a call needs to know of the session. */
export interface Scope {
  /** `table.local-time-zone`, resolved to a name such as `Europe/Berlin` or `GMT+05:30`. */
  readonly timeZone: string;
  /** Users' functions by upper-case name. They hide built-in ones. */
  readonly functions: Pick<ReadonlyMap<string, UserFunction>, "get" | "has"> & {
    keys(): Iterable<string>;
    values(): Iterable<UserFunction>;
  };
  /** The name of the current database. */
  readonly database?: string;
  /** TO_TIMESTAMP_LTZ of text has precision 3, whatever its pattern. */
  readonly millisFromText?: boolean;
  /** In batch mode, when the query started: NOW() and its like are then constants. */
  readonly queryStart?: number;
}

/** A call, cast or literal that cannot be resolved. The analyzer adds its place in the statement. */
export class ExpressionError extends FlinkError {
  /** The argument at fault, counted from 0, if it is one in particular. */
  readonly argument: number | undefined;

  constructor(message: string, { argument, hint }: { argument?: number; hint?: string } = {}) {
    super(message, hint === undefined ? {} : { hint });
    this.argument = argument;
  }
}
