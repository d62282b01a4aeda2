import { expect } from "chai";
import fc from "fast-check";
import { MAX_NESTING } from "#src/table/parser/cursor.js";
import { endsStatement, tokenize } from "#src/table/parser/lexer.js";
import { parseDataType, parseExpression, parseScript, parseStatement } from "#src/table/parser/parse.js";
import { SqlError } from "#src/table/parser/sql-error.js";
import { typeName } from "#src/table/types/sql-type.js";
import { TestSession } from "../../support/sql.js";

function shape(node) {
  if (node.kind === "call") return `${node.name}(${node.args.map(shape).join(", ")})`;
  return node.path?.join(".") ?? node.text ?? node.name ?? node.kind;
}

function failure(text) {
  try {
    parseScript(text, "job.sql");
  } catch (error) {
    return error;
  }
  throw new Error(`No error from: ${text}`);
}

describe("the SQL parser", () => {
  for (const [text, expected] of [
    ["a + b * -c - 1", "-(+(a, *(b, NEGATE(c))), 1)"],
    ["NOT a = b OR c AND d AND e", "OR(NOT(=(a, b)), AND(c, d, e))"],
    ["a NOT BETWEEN 1 AND 2 AND b", "AND(NOT(AND(>=(a, 1), <=(a, 2))), b)"],
    ["a || b LIKE 'x%' ESCAPE '!' IS NOT TRUE", "IS NOT TRUE(LIKE(||(a, b), x%, !))"],
    ["CASE a WHEN 1, 2 THEN b END", "CASE(OR(=(a, 1), =(a, 2)), b, NULL)"],
    ["TRIM(LEADING FROM t.`a b`[1])", "TRIM(LEADING,  , ITEM(t.a b, 1))"],
    ["POSITION(a IN b FROM 2)", "POSITION(a, b, 2)"],
    ["((SELECT 1) + 2)", "+(subquery, 2)"],
    ["((SELECT 1) UNION (SELECT 2))", "subquery"],
    ["-2147483648", "-2147483648"],
    ["'it''s' /* ; */ -- ;", "it's"],
    [String.raw`U&'\0041' || E'\t\x42'`, "||(A, \tB)"],
  ]) {
    it(`reads ${text}`, () => expect(shape(parseExpression(text))).to.equal(expected));
  }

  it("reads nested types", () => {
    expect(
      typeName(parseDataType("ROW<a INT NOT NULL ARRAY, `b c` MAP<STRING, TIMESTAMP(3) WITH LOCAL TIME ZONE>>")),
    ).to.equal("ROW<`a` ARRAY<INT NOT NULL>, `b c` MAP<STRING, TIMESTAMP_LTZ(3)>>");
  });

  it("binds INTERSECT tighter than UNION, and ORDER BY looser", () => {
    const { query } = parseStatement("SELECT 1 UNION SELECT 2 INTERSECT SELECT 3 ORDER BY 1");
    expect([query.kind, query.query.operator, query.query.right.operator]).to.deep.equal([
      "ordered",
      "UNION",
      "INTERSECT",
    ]);
  });

  it("shows the line, the column and a caret", () => {
    const error = failure("SELECT 1;\nSELECT a,\n  FROM t");
    expect(error.message).to.equal(
      "Syntax error: expected an expression, but found 'FROM'.\njob.sql, line 3, column 3:\n    FROM t\n    ^^^^",
    );
  });

  for (const [text, hint] of [
    ["SELECT a FORM t", "Did you mean FROM"],
    ["SELCT 1", "Did you mean SELECT"],
    ["SELECT * FROM t WHRE a", "Did you mean WHERE"],
    ["CREATE TABLE t (a STRNG)", "Did you mean 'STRING'"],
    ["CREATE TABLE t (order INT)", "`order`"],
    ['SELECT "a"', "single quotes"],
  ]) {
    it(`has a suggestion for ${text}`, () => expect(failure(text).details.hint).to.include(hint));
  }

  it("ends comments and counts lines at every kind of line break", () => {
    expect(failure("-- one\r-- two\r\n-- three\n SELECT *,")).to.include({ line: 4, column: 11 });
  });

  it("names unsupported syntax", () => {
    for (const [text, what] of [
      ["WITH RECURSIVE r AS (SELECT 1) SELECT 1", "WITH RECURSIVE"],
      ["DELETE FROM t", "The DELETE statement"],
      ["CREATE FUNCTION f AS 'a.B' LANGUAGE SCALA", "A function in SCALA"],
      ["SELECT * FROM t TABLESAMPLE SYSTEM (1)", "TABLESAMPLE"],
      ["SELECT a FROM t LIMIT 1, 2", "LIMIT with two numbers"],
      ["SELECT a FROM t EXTEND (z INT)", "EXTEND"],
      ["INSERT INTO t EXTEND (z INT) SELECT 1", "EXTEND"],
      ["SELECT * FROM TABLE(f(CURSOR(SELECT * FROM t)))", "CURSOR"],
      ["SELECT a FROM t WHERE NOT UNIQUE (SELECT a FROM t)", "UNIQUE of a subquery"],
      ["SELECT a FROM t WHERE a NOT ILIKE 'x'", "ILIKE"],
      ["SELECT a::INT FROM t", "The operator ::"],
      ["SELECT MULTISET[1]", "MULTISET[...]"],
      ["SELECT JSON_ARRAYAGG(a ORDER BY a) FROM t", "ORDER BY inside an aggregate"],
      ["ALTER TABLE t DROP r.a", "A nested field in this place"],
      ["CREATE OR ALTER MATERIALIZED TABLE m AS SELECT 1", "CREATE OR ALTER"],
      ["QUIT; SELECT 1", "QUIT outside the interactive shell"],
    ]) {
      expect(failure(text).message).to.include(`${what} is not supported.`);
    }
  });

  it("refuses nesting beyond its limit", () => {
    const deep = 50_000;
    for (const text of [
      `SELECT ${"(".repeat(deep)}1${")".repeat(deep)}`,
      `SELECT ${"NOT ".repeat(deep)}TRUE`,
      `SELECT ${"- ".repeat(deep)}a`,
      `SELECT * FROM ${"(".repeat(deep)}SELECT 1${")".repeat(deep)}`,
      `SELECT CAST(a AS INT${" ARRAY".repeat(deep)})`,
      `${"EXPLAIN ".repeat(deep)}SELECT 1`,
    ]) {
      expect(failure(text).message).to.include(`more than ${MAX_NESTING} levels`);
    }
  });

  it("knows when typed input is complete", () => {
    const inputs = [
      "SELECT 1; -- done",
      "SELECT ';",
      "SELECT 1",
      "EXECUTE STATEMENT SET BEGIN INSERT INTO t VALUES (1);",
      "EXECUTE STATEMENT SET BEGIN INSERT INTO t VALUES (1); END;",
    ];
    expect(inputs.map(endsStatement)).to.deep.equal([true, false, false, false, true]);
  });
});

describe("fuzzing", () => {
  const SEEDS = [
    "SELECT a, SUM(DISTINCT b) FILTER (WHERE b > 1) AS n FROM t WHERE s LIKE 'x%' GROUP BY ROLLUP (a, s) HAVING COUNT(*) > 1 ORDER BY n DESC LIMIT 3",
    "SELECT * FROM t LEFT JOIN t AS u ON t.a = u.b AND u.ts BETWEEN t.ts AND t.ts + INTERVAL '1' HOUR WHERE t.a NOT IN (SELECT b FROM t)",
    "SELECT window_end, MAX(a) FROM TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '1' SECOND, INTERVAL '2' SECOND)) GROUP BY window_start, window_end",
    "WITH w AS (SELECT a, LAG(b, 1) OVER (PARTITION BY a ORDER BY ts ROWS 2 PRECEDING) FROM t) SELECT * FROM w UNION ALL VALUES (1, CAST(NULL AS INT))",
    "SELECT CASE WHEN EXISTS (SELECT 1 FROM t WHERE a = x) THEN ARRAY[1][1] END, JSON_VALUE(s, '$.a' DEFAULT 'x' ON EMPTY) FROM t, UNNEST(ARRAY[a, b]) AS u (x)",
    "SELECT t.*, SESSION_END(ts, INTERVAL '1' DAY) FROM t NATURAL JOIN (SELECT a FROM t) v, LATERAL (SELECT MIN(b) FROM t z WHERE z.a < t.a) GROUP BY SESSION(ts, INTERVAL '1' DAY)",
    "CREATE TABLE v (a ROW<b DECIMAL(5, 2)> NOT NULL, ts AS NOW(), WATERMARK FOR ts AS ts, PRIMARY KEY (a) NOT ENFORCED) WITH ('connector' = 'print') LIKE t (EXCLUDING ALL)",
    "EXECUTE STATEMENT SET BEGIN INSERT INTO p (a) SELECT a FROM t QUALIFY ROW_NUMBER() OVER (ORDER BY b) <= 2; END",
  ];
  const words = SEEDS.map((text) => tokenize({ text }).map(({ start, end }) => text.slice(start, end)));
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.array(fc.constantFrom(...new Set(words.flat())), { maxLength: 2 }));
  const mutated = fc.noBias(
    fc
      .tuple(fc.constantFrom(...words), fc.array(edit, { minLength: 1, maxLength: 2 }))
      .map(([tokens, edits]) =>
        edits
          .reduce((all, [at, removed, added]) => all.toSpliced(at % all.length, removed, ...added), tokens)
          .join(" "),
      ),
  );
  const settings = { seed: Number(process.env.SQL_SEED ?? 1), numRuns: Number(process.env.SQL_RUNS ?? 3000) };

  /** Whether `action` succeeded. Any error but a SqlError is thrown on. */
  function accepted(action) {
    try {
      action();
      return true;
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      return false;
    }
  }

  it("gets nothing but the parser's own errors for any text", () => {
    const noise = fc.string({
      unit: fc.oneof(fc.constantFrom(..."'`/*+-(x\\.;e1 \n"), fc.string({ unit: "binary", maxLength: 1 })),
    });
    const texts = fc.oneof(
      mutated,
      noise,
      noise.map((text) => `SELECT ${text}`),
    );
    fc.assert(
      fc.property(texts, (text) => void accepted(() => parseScript(text))),
      settings,
    );
  });

  it("gets nothing but SQL errors from planning what does parse", async () => {
    const sessions = [new TestSession(), TestSession.batch()];
    for (const session of sessions) {
      session.table("t", "a INT, b INT, s STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts");
      await session.run("CREATE TABLE p (a INT) WITH ('connector' = 'print')");
    }
    let planned = 0;
    fc.assert(
      fc.property(
        mutated,
        fc.constantFrom(...sessions),
        (text, { session }) => void (planned += Number(accepted(() => session.explain(text)))),
      ),
      settings,
    );
    expect(planned).to.be.above(settings.numRuns / 100);
  });
});
