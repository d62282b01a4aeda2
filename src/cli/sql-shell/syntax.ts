import type { Syntax } from "../command-line.js";
import { BASIC_FLAGS, PROGRAM_FLAGS, TARGET_FLAGS } from "../common-flags.js";

export const SQL_SYNTAX = {
  name: "sql",
  operands: {},
  flags: {
    file: { kind: "value", short: "f", value: "script.sql", summary: "Run this script and exit." },
    execute: { kind: "value", short: "e", value: "statements", summary: "Run these statements and exit." },
    init: { kind: "value", short: "i", value: "script.sql", summary: "Run this script first, to declare tables." },
    output: {
      kind: "value",
      short: "o",
      choices: ["table", "csv", "json"],
      summary: "How results are printed. The default is table; json is one object on each line.",
    },
    history: {
      kind: "value",
      short: "hist",
      value: "file",
      summary: "Where typed statements are kept. The default is ~/.flink-sql-history.",
    },
    parallelism: PROGRAM_FLAGS.parallelism,
    ...TARGET_FLAGS,
    // Here -e is not the old name of -t.
    target: { ...TARGET_FLAGS.target, aliases: [] },
    ...BASIC_FLAGS,
  },
} as const satisfies Syntax;
