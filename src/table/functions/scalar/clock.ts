import { FlinkError } from "../../../errors/flink-error.js";
import { literal } from "../../expressions/expr.js";
import { converter } from "../../types/casts.js";
import { BIGINT, DATE, nullable, timeType, TIMESTAMP_3, TIMESTAMP_LTZ_3, type SqlType } from "../../types/sql-type.js";
import { define } from "../scalar-function.js";

/** Reads the clock for each row, but in batch mode once, when the query starts. */
function reading(syntax: string, about: string, returns: SqlType, names?: string[]) {
  const at = (zone = "UTC") => converter(TIMESTAMP_LTZ_3, returns, zone);
  return define(syntax, about, {
    ...(names && { names }),
    takes: "int?",
    returns,
    volatile: true,
    rewrite: (call, { queryStart }) => (queryStart === undefined ? call : literal(at(call.zone)(queryStart), returns)),
    bind: ({ zone }) => {
      const convert = at(zone);
      return () => convert(Date.now());
    },
  });
}

export const CLOCK = [
  reading(
    "CURRENT_TIMESTAMP",
    "The present instant. In batch mode, this and the next three are the query's start.",
    TIMESTAMP_LTZ_3,
    ["CURRENT_TIMESTAMP", "NOW"],
  ),
  reading("LOCALTIMESTAMP", "The present wall-clock time in the session's zone.", TIMESTAMP_3),
  reading("CURRENT_DATE", "Today's date.", DATE),
  reading("CURRENT_TIME", "The time of day.", timeType("TIME"), ["CURRENT_TIME", "LOCALTIME"]),
  define("CURRENT_ROW_TIMESTAMP()", "The present instant, for each row in either mode.", {
    takes: "",
    returns: TIMESTAMP_LTZ_3,
    volatile: true,
    run: Date.now,
  }),
  define("PROCTIME()", "Declares a processing-time column.", {
    takes: "",
    returns: TIMESTAMP_LTZ_3,
    volatile: true,
    run: Date.now,
  }),
  define("UNIX_TIMESTAMP()", "The present time in seconds since 1970.", {
    takes: "",
    returns: BIGINT,
    volatile: true,
    run: () => Math.floor(Date.now() / 1000),
  }),
  define("CURRENT_WATERMARK(rowtime)", "The operator's watermark, or NULL before the first one.", {
    takes: "time",
    returns: ([{ type }]) => nullable(type),
    nulls: "handled",
    volatile: true,
    code: (_, { code, invoke }) => {
      const { watermark } = code.host;
      if (!watermark) throw new FlinkError("CURRENT_WATERMARK can be used only in SELECT and WHERE.");
      return invoke(() => (watermark() === -Infinity ? null : Math.min(watermark(), 253_402_300_799_999)));
    },
  }),
];
