import { expect } from "chai";
import fc from "fast-check";
import { BigDecimal } from "flink-ts";
import { formatDecimal, parseDecimal } from "#src/table/types/decimal.js";
import { exact } from "#src/table/types/exact.js";
import { formatDouble, formatFloat } from "#src/table/types/float-text.js";
import { decimalType } from "#src/table/types/sql-type.js";
import { expressionsOver } from "../../support/tables.js";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 9, numRuns: 500 });
const around = (middle) => fc.bigInt({ min: middle - 3n, max: middle + 3n });
const longs = fc.oneof(
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  ...[0n, 2n ** 53n, -(2n ** 53n), 94_906_265n].map(around),
);
const OPERATORS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
};

describe("SQL numbers", () => {
  for (const [type, bits] of Object.entries({ TINYINT: 8, INT: 32, BIGINT: 64 })) {
    it(`compute ${type} as Java does, with one representation for each value`, () => {
      const compile = expressionsOver(`a ${type}, b ${type}`);
      for (const [operator, reference] of Object.entries(OPERATORS)) {
        const { evaluate } = compile(`a ${operator} b`);
        const values = longs.map((value) => BigInt.asIntN(bits, value));
        check(values, values, (a, b) => {
          fc.pre(b !== 0n || "+-*".includes(operator));
          return Object.is(evaluate([exact(a), exact(b)]), exact(BigInt.asIntN(bits, reference(a, b))));
        });
      }
    });
  }

  it("compute DECIMAL exactly, and give NULL on overflow", () => {
    const compile = expressionsOver("a DECIMAL(38, 4), b DECIMAL(20, 7)");
    const Big = BigDecimal();
    Big.DP = 60;
    for (const [operator, method] of Object.entries({
      "+": "plus",
      "-": "minus",
      "*": "times",
      "/": "div",
      "%": "mod",
    })) {
      const { expr, evaluate } = compile(`a ${operator} b`);
      const { precision, scale } = expr.type;
      check(fc.oneof(longs, fc.bigInt({ min: 1n - 10n ** 38n, max: 10n ** 38n - 1n })), longs, (a, b) => {
        fc.pre(b !== 0n);
        const wanted = BigInt(
          new Big(`${a}e-4`)[method](`${b}e-7`).times(`1e${scale}`).round(0, Big.roundHalfUp).toFixed(),
        );
        const fits = String(wanted).replace("-", "").length <= precision;
        return Object.is(evaluate([exact(a), exact(b)]), fits ? exact(wanted) : null);
      });
    }
  });

  it("read back the decimals that they write", () => {
    check(
      longs,
      fc.nat(19),
      (value, scale) => parseDecimal(formatDecimal(exact(value), scale), decimalType(38, scale)) === exact(value),
    );
  });

  it("read huge exponents without computing them", () => {
    const read = (text) => parseDecimal(text, decimalType(4, 2));
    expect(["1e999999999", "1e-999999999", "0e999999999", "99.995", "-0.005", ".", "1e"].map(read)).to.deep.equal([
      null,
      0,
      0,
      null,
      -1,
      undefined,
      undefined,
    ]);
  });

  it("write floating-point values so that they read back", () => {
    check(fc.double(), (value) => Object.is(Number(formatDouble(value)), value));
    check(fc.float(), (value) => Object.is(Math.fround(Number(formatFloat(value))), value));
  });
});
