import type { Token } from "./lexer.js";
import { type SqlError, unsupported } from "./sql-error.js";

/** Tokens with spaces between, where `_` is any name, `#` a number and `'` a string; then what to call it, and to do. */
type Missing = string | readonly [phrase: string, what: string, hint?: string];

/** Phrases of Flink's grammar that have no rule here. Most begin like something that has one, such as an alias. */
const OF_FLINK: readonly Missing[] = [
  "UPSERT INTO",
  "ALTER SYSTEM",
  "ALTER SESSION",
  "CREATE OR ALTER",
  "CREATE OR REPLACE DATABASE",
  "CREATE OR REPLACE CATALOG",
  "DESCRIBE STATEMENT",
  "DESCRIBE TABLE",
  "DESCRIBE INSERT",
  "MATCH_CONDITION",
  "GROUP BY DISTINCT",
  "WITHIN DISTINCT",
  "ALLOW PARTIAL",
  "DISALLOW PARTIAL",
  "CHARACTER SET",
  "TIME WITH",
  "NEXT VALUE FOR",
  "CURRENT VALUE FOR",
  "COLLATE",
  "UESCAPE",
  "FORMAT JSON",
  "MEMBER OF",
  "NOT MEMBER OF",
  "SUBMULTISET OF",
  "NOT SUBMULTISET OF",
  "MULTISET UNION",
  "MULTISET INTERSECT",
  "MULTISET EXCEPT",
  "IS A SET",
  "IS NOT A SET",
  "IS EMPTY",
  "IS NOT EMPTY",
  "CONTAINS",
  "PRECEDES",
  "SUCCEEDS",
  "COMPACT",
  [") EQUALS (", "EQUALS"],
  ["LIMIT # ,", "LIMIT with two numbers", "Write LIMIT count OFFSET start."],
  ["EXTEND ( _", "EXTEND", "Add the columns with ALTER TABLE, or with CREATE TABLE ... LIKE."],
  ["CURSOR (", "CURSOR"],
  ["UNIQUE (", "UNIQUE of a subquery", "Use NOT EXISTS with GROUP BY ... HAVING COUNT(*) > 1."],
  ["SELECT STREAM *", "SELECT STREAM", "Leave out STREAM."],
  ["SPECIFIC _ (", "SPECIFIC"],
  ["NEW _ (", "NEW", "Use ROW(...)."],
  ["SAFE_CAST ( _", "SAFE_CAST", "Use TRY_CAST."],
  ["USING _ )", "USING a character set", "Use ENCODE or DECODE."],
  ["DATETIME '", "A DATETIME literal", "Use TIMESTAMP."],
  ["WEEK (", "A WEEK with a first day"],
  ["FN INSERT (", "{fn INSERT}", "Use OVERLAY."],
  ["[ OFFSET (", "OFFSET as an index", "Indexes count from 1."],
  ["ARRAY [ ]", "An empty ARRAY"],
  ["MAP [ ]", "An empty MAP"],
  ["ROW <>", "A ROW without fields"],
  ...["ILIKE", "NOT ILIKE"].map((phrase) => [phrase, "ILIKE", "Write LOWER(x) LIKE '...'."] as const),
  ...["RLIKE", "NOT RLIKE"].map((phrase) => [phrase, "RLIKE", "Use REGEXP(x, pattern)."] as const),
];

/** What Flink lacks too, but a user of other databases will try. */
const OF_OTHERS: readonly Missing[] = [
  "FOR UPDATE",
  "ASOF JOIN",
  "EXPLAIN ANALYZE",
  "CREATE PROCEDURE",
  "CREATE EXTERNAL",
  "CREATE MATERIALIZED VIEW",
  ["CREATE SCHEMA", "CREATE SCHEMA", "Use CREATE DATABASE."],
  ["ROWS WITH TIES", "FETCH ... WITH TIES", "Keep the rows whose RANK() is small enough."],
  ["GROUP BY ALL", "GROUP BY ALL without columns", "Name the columns."],
  ["AT TIME ZONE", "AT TIME ZONE", "Use CONVERT_TZ, or set 'table.local-time-zone'."],
  [": :", "The operator ::", "Write CAST(x AS type)."],
  ["<= >", "The operator <=>", "Use IS NOT DISTINCT FROM."],
  ["- >", "The operator ->", "JSON_VALUE reads JSON, and CREATE FUNCTION adds a function of your own."],
  ...["EXCEPT", "EXCLUDE"].map((word) => [`* ${word} (`, `* ${word}`, "Name the columns."] as const),
  ...["ADD", "DROP", "RENAME", "MODIFY"].map(
    (verb) => [`${verb} COLUMN _`, `${verb} COLUMN`, "Leave out the word COLUMN."] as const,
  ),
];

const MISSING = [...OF_FLINK, ...OF_OTHERS].map((each) => {
  const [phrase, what, hint] = typeof each === "string" ? [each, each] : each;
  return { words: phrase.split(" "), what, hint };
});

const KINDS: Readonly<Record<string, readonly Token["kind"][]>> = {
  _: ["word", "quoted"],
  "#": ["number"],
  "'": ["string"],
};

const fits = (word: string, token: Token | undefined) =>
  token !== undefined && (KINDS[word]?.includes(token.kind) ?? token.key === word);

/** For a syntax error at `position`: the refusal of a missing phrase that is there, or has just ended. */
export function missingSyntax(tokens: readonly Token[], position: number): SqlError | undefined {
  for (const { words, what, hint } of MISSING) {
    for (let start = Math.max(0, position - words.length); start <= position; start++) {
      if (words.every((word, at) => fits(word, tokens[start + at]))) return unsupported(what, tokens[start], hint);
    }
  }
  return undefined;
}
