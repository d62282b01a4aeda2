import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { JsonTableFormat } from "#src/table/connectors/formats/json.js";
import { parseDataType } from "#src/table/parser/parse.js";
import { javaFormatter } from "#src/table/types/java-text.js";
import { typeName } from "#src/table/types/sql-type.js";
import { TestSession } from "../../test/support/sql.js";
import { expressionsOver } from "../../test/support/tables.js";

export const FAILS = "fails";

const fixturePath = (name) => fileURLToPath(new URL(`../../test/fixtures/sql/${name}`, import.meta.url));

const COLUMNS =
  "id INT, k INT, ti TINYINT, i INT, l BIGINT, f FLOAT, d DOUBLE, m DECIMAL(6, 2), s STRING, b BOOLEAN, dt DATE, " +
  "tm TIME, ts TIMESTAMP(3), xs ARRAY<INT>, pt AS PROCTIME()";

/** Key 1 has repeats and a NULL, key 2 one row, and key 3 only NULLs. */
const ROWS = fixturePath("flink-answers-rows.jsonl");

/** Rows 4 and 5 replace rows 1 and 2. */
const UPDATING =
  "(SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k, MOD(id, 3) ORDER BY pt DESC) AS place FROM t) WHERE place = 1)";

/** For the functions of several rows: the mode, and a query that selects a key and then the expressions. */
const QUERIES = {
  groups: ["batch", "SELECT k, %s FROM t GROUP BY k"],
  stream: ["streaming", "SELECT k, %s FROM t GROUP BY k"],
  retractions: ["streaming", `SELECT k, %s FROM ${UPDATING} GROUP BY k`],
  rollup: ["batch", "SELECT COALESCE(k, 0), %s FROM t GROUP BY ROLLUP (k)"],
  over: ["batch", "SELECT id, %s FROM t"],
};

export function createTable(columns, path) {
  const options = `'connector' = 'filesystem', 'format' = 'json', 'path' = '${path.replaceAll("'", "''")}'`;
  return `CREATE TABLE t (${columns}) WITH (${options})`;
}

function failure(error) {
  if (error.name === "TypeError") throw error;
  return FAILS;
}

function withFixture(file) {
  const path = fixturePath(file);
  return { path, fixture: JSON.parse(readFileSync(path, "utf8")) };
}

/** Expressions over one row, which need no job here. */
function scalarSuite() {
  const { path, fixture } = withFixture("flink-answers.json");
  const { columns, row: data, timeZone } = fixture;
  const { fields } = parseDataType(`ROW<${columns}>`);
  const [row] = new JsonTableFormat(fields, { separator: " " })
    .messageCodec([...fields.keys()])
    .decode(Buffer.from(data));
  const compile = expressionsOver(columns, {
    "table.local-time-zone": timeZone,
    "table.exec.legacy-timestamp-precision": false,
  });
  const here = async (text) => {
    const { expr, evaluate } = compile(text);
    return `${typeName(expr.type)}: ${javaFormatter(expr.type)(evaluate(row))}`;
  };
  const asked = { columns, data, timeZone, mode: "streaming", query: "SELECT 0, %s FROM t" };
  return { name: "scalar", path, fixture, ...asked, outcome: (text) => here(text).catch(failure) };
}

function querySuite([name, [mode, query]]) {
  /** What the expressions come to here, all in one job. */
  const outcomes = async (texts) => {
    const { session } = await new TestSession({ "execution.runtime-mode": mode }).run(createTable(COLUMNS, ROWS));
    const result = await session.execute(query.replace("%s", () => texts.join(", ")));
    const rows = new Map();
    for await (const row of result.rows()) {
      if (result.updating && row.at(-1) & 1) rows.delete(row[0]);
      else rows.set(row[0], row);
    }
    const sorted = [...rows.values()].sort((a, b) => a[0] - b[0]);
    return result.fields
      .slice(1)
      .map(({ type }, at) => `${typeName(type)}: ${sorted.map((row) => javaFormatter(type)(row[at + 1])).join("; ")}`);
  };
  const asked = { columns: COLUMNS, data: readFileSync(ROWS, "utf8"), timeZone: "UTC", mode, query };
  const outcome = (text) => outcomes([text]).then(([only]) => only, failure);
  return { name, ...withFixture(`flink-answers-${name}.json`), ...asked, outcomes, outcome };
}

/** A suite's `outcome` gives what an expression comes to here, in the form that its fixture's differences have. */
export const loadSuites = () => [scalarSuite(), ...Object.entries(QUERIES).map(querySuite)];
