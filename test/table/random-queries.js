import fc from "fast-check";

// Random queries in the SQL that Flink and SQLite agree on. Every table and every query has the columns
// x (a whole number), y (a whole number) and s (text), so they nest freely.

const orNull = (values) => fc.option(fc.constantFrom(...values), { freq: 6 });
const rows = fc.array(fc.tuple(orNull([0, 1, 2, 3]), orNull([-2, 0, 1, 2, 5]), orNull(["a", "b", "ab"])), {
  maxLength: 8,
  size: "max",
});

export const TABLES = ["t0", "t1", "t2"];
export const randomTables = fc.tuple(...TABLES.map(() => rows));

export class QueryMaker {
  /** Set once the query uses something that only batch mode has. */
  batchOnly = false;
  aliases = 0;

  constructor(seed) {
    this.state = seed;
  }

  below(limit) {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * limit);
  }

  pick(...choices) {
    const choice = choices[this.below(choices.length)];
    return typeof choice === "function" ? choice() : choice;
  }

  number(scope, depth = 1) {
    const column = () => `${this.pick(...scope)}.${this.pick("x", "y")}`;
    if (depth === 0) return this.pick(column, column, column, () => String(this.below(4)));
    const operand = () => this.number(scope, depth - 1);
    return this.pick(
      operand,
      operand,
      operand,
      () => `(${operand()} ${this.pick("+", "-")} ${operand()})`,
      () => `COALESCE(${operand()}, ${operand()})`,
      () => `CASE WHEN ${this.condition(scope, 0)} THEN ${operand()} ELSE ${operand()} END`,
    );
  }

  condition(scope, depth = 1) {
    const number = () => this.number(scope, 0);
    const compare = () => `${number()} ${this.pick("=", "<>", "<", "<=", ">", ">=")} ${number()}`;
    const simple = [
      compare,
      compare,
      () => `${number()} IS ${this.pick("", "NOT ")}NULL`,
      () => `${number()} ${this.pick("", "NOT ")}IN (1, ${number()})`,
      () => `${this.pick(...scope)}.s ${this.pick("= 'a'", "LIKE 'a%'", "> 'a'")}`,
    ];
    if (depth === 0) return this.pick(...simple);
    const part = () => this.condition(scope, depth - 1);
    return this.pick(
      ...simple,
      () => `(${part()} AND ${part()})`,
      () => `(${part()} OR ${part()})`,
      () => `NOT (${part()})`,
    );
  }

  aggregate(scope) {
    const value = () => `${scope[0]}.${this.pick("x", "y")}`;
    const call = this.pick(
      "COUNT(*)",
      () => `${this.pick("COUNT", "SUM", "MIN", "MAX")}(${this.pick("", "", "DISTINCT ")}${value()})`,
    );
    return this.pick(call, call, () => `${call} FILTER (WHERE ${this.condition([scope[0]], 0)})`);
  }

  /** A table or subquery with a new alias, and that alias. */
  source(depth) {
    const alias = `q${this.aliases++}`;
    return [`${depth <= 0 ? this.pick(...TABLES) : `(${this.query(depth - 1 - this.below(2))})`} AS ${alias}`, alias];
  }

  match(left, right) {
    const equal = () =>
      `${this.number([left])} ${this.pick("=", "=", "=", "IS NOT DISTINCT FROM")} ${right}.${this.pick("x", "y")}`;
    return this.pick(
      equal,
      equal,
      () => `${equal()} AND ${this.condition([left, right])}`,
      () => this.condition([left, right]),
    );
  }

  /** `FROM ... WHERE ...` that may use the outer query's columns. */
  correlated(outer, depth) {
    const [from, alias] = this.source(depth);
    const match = () => this.match(this.pick(...outer), alias);
    const where = this.pick(
      match,
      match,
      () => this.condition([alias]),
      () => `${match()} AND ${this.subqueryTest([alias, ...outer], 0)}`,
    );
    return [`FROM ${from} WHERE ${where}`, alias];
  }

  subqueryValue(outer, depth) {
    const [rest, alias] = this.correlated(outer, depth);
    return this.pick(
      () => `(SELECT ${this.aggregate([alias])} ${rest})`,
      () => `(SELECT ${this.aggregate([alias])} + ${this.number(outer, 0)} ${rest})`,
      () => `(SELECT ${alias}.y ${rest} ORDER BY ${alias}.y DESC LIMIT 1)`,
    );
  }

  subqueryTest(outer, depth) {
    if (this.below(4) === 0)
      return `${this.number(outer, 0)} ${this.pick("<", "=", ">=")} ${this.subqueryValue(outer, depth)}`;
    const [rest, alias] = this.correlated(outer, depth);
    const not = this.pick("", "NOT ");
    return this.pick(
      () => `${not}EXISTS (SELECT * ${rest})`,
      () => `${not}EXISTS (SELECT ${alias}.s ${rest} GROUP BY ${alias}.s HAVING COUNT(*) > 1)`,
      () => `${this.number(outer, 0)} ${not}IN (SELECT ${this.number([alias, alias, ...outer], 0)} ${rest})`,
      () => `(${outer[0]}.x, ${outer[0]}.s) ${not}IN (SELECT ${alias}.y, ${alias}.s ${rest})`,
    );
  }

  columns(scope) {
    return `${this.number(scope)} AS x, ${this.number(scope)} AS y, ${this.pick(...scope)}.s AS s`;
  }

  order(alias) {
    return this.pick(["x", "y", "s"], ["y", "s", "x"], ["s", "x", "y"])
      .map((column) => `${alias}.${column}${this.pick("", " DESC", " NULLS LAST", " DESC NULLS FIRST")}`)
      .join(", ");
  }

  over(alias) {
    const partition = this.pick("", `PARTITION BY ${alias}.s`);
    const call = () => this.pick("COUNT(*)", `SUM(${alias}.x)`, `MIN(${alias}.y)`, `MAX(${alias}.x)`);
    if (this.below(2) === 0)
      return `${this.pick(call, call, "RANK()", "DENSE_RANK()")} OVER (${partition} ORDER BY ${alias}.y)`;
    this.batchOnly = true;
    const frames = [
      "1 PRECEDING AND 1 FOLLOWING",
      "CURRENT ROW AND UNBOUNDED FOLLOWING",
      "3 PRECEDING AND 2 PRECEDING",
      "1 FOLLOWING AND 2 FOLLOWING",
    ];
    return this.pick(
      () => `${call()} OVER (${partition})`,
      () =>
        `${call()} OVER (${partition} ORDER BY ${alias}.y${this.pick("", " DESC")} RANGE BETWEEN ${this.pick(...frames)})`,
      () => `${call()} OVER (${partition} ORDER BY ${this.order(alias)} ROWS BETWEEN ${this.pick(...frames)})`,
      () =>
        `${this.pick(`LEAD(${alias}.x)`, `LAG(${alias}.y, 2, 7)`, "NTILE(3)")} OVER (${partition} ORDER BY ${this.order(alias)})`,
    );
  }

  query(depth) {
    const [from, a] = this.source(depth);
    const where = (scope) => this.pick("", () => ` WHERE ${this.condition(scope)}`);
    const joined = () => {
      const [other, b] = this.source(depth - 1);
      return `SELECT ${this.columns([a, b])} FROM ${from} ${this.pick("", "LEFT ", "RIGHT ", "FULL ")}JOIN ${other} ON ${this.match(a, b)}${where([a, b])}`;
    };
    const tested = () => {
      const test = this.subqueryTest([a], depth - 1);
      return `SELECT ${this.columns([a])} FROM ${from} WHERE ${this.pick(test, test, () => `${test} OR ${this.condition([a], 0)}`, `(${test}) IS NULL`)}`;
    };
    return this.pick(
      () => `SELECT ${this.pick("", "DISTINCT ")}${this.columns([a])} FROM ${from}${where([a])}`,
      joined,
      joined,
      tested,
      tested,
      () => `SELECT ${a}.x AS x, ${this.subqueryValue([a], depth - 1)} AS y, ${a}.s AS s FROM ${from}`,
      () =>
        `SELECT ${this.aggregate([a])} AS x, ${this.aggregate([a])} AS y, ${a}.s AS s FROM ${from}${where([a])} GROUP BY ${a}.s`,
      () =>
        `SELECT ${a}.x AS x, ${this.aggregate([a])} AS y, MAX(${a}.s) AS s FROM ${from} GROUP BY ${a}.x HAVING ${this.aggregate([a])} > 0`,
      () =>
        `SELECT * FROM ${from} ${this.pick("UNION", "UNION ALL", "INTERSECT", "EXCEPT")} SELECT * FROM ${this.source(depth - 1)[0]}`,
      () => `SELECT * FROM ${from} ORDER BY ${this.order(a)} LIMIT ${this.below(5)}${this.pick("", " OFFSET 1")}`,
      () => {
        const numbered = `SELECT *, ROW_NUMBER() OVER (PARTITION BY ${a}.s ORDER BY ${this.order(a)}) AS place FROM ${from}`;
        return `SELECT x, ${this.pick("y", "place")} AS y, s FROM (${numbered}) WHERE place ${this.pick("= 1", "<= 2", "= 2", "BETWEEN 2 AND 3")}`;
      },
      () => {
        const counted = `SELECT ${a}.x AS x, COUNT(*) AS y, ${a}.s AS s FROM ${from} GROUP BY ${a}.x, ${a}.s`;
        const numbered = `SELECT *, ROW_NUMBER() OVER (${this.pick("", "PARTITION BY x")} ORDER BY y DESC, x, s) AS place FROM (${counted})`;
        return `SELECT ${this.pick("x", "x + place")} AS x, y, s FROM (${numbered}) WHERE place <= ${1 + this.below(3)}`;
      },
      () => `SELECT ${a}.x AS x, ${this.over(a)} AS y, ${a}.s AS s FROM ${from}`,
    );
  }
}
