import fc from "fast-check";
import { BigDecimal, Either, IntValue, Row, StringValue } from "flink-ts";

export class Point {
  constructor(x, y) {
    this.x = x;
    this.y = y;
  }

  get sum() {
    return this.x + this.y;
  }
}

export class Tags extends Set {
  label = "tags";
}

/** Any UTF-16, lone surrogates included. */
export const anyText = fc.oneof(
  fc.string(),
  fc
    .array(fc.oneof(fc.nat(0xffff), fc.constantFrom(0, 127, 128, 253, 254, 255, 256)), { maxLength: 50, size: "max" })
    .map((units) => String.fromCharCode(...units)),
);

export const anyNumber = fc.oneof(
  fc.integer(),
  fc.nat(300),
  fc.maxSafeInteger(),
  fc.double(),
  fc.constantFrom(0, -0, NaN, 2 ** 53),
);
export const anyDecimal = fc
  .tuple(fc.bigInt(), fc.integer({ min: -30, max: 30 }))
  .map(([digits, power]) => new BigDecimal(`${digits}e${power}`));

function nested(leaf, maxLength) {
  return fc.letrec((tie) => {
    const list = fc.array(tie("value"), { maxLength });
    return {
      value: fc.oneof(
        { maxDepth: 3 },
        leaf,
        list,
        fc.dictionary(fc.constantFrom("a", "b", "0", "__proto__", 'q"\n'), tie("value"), { maxKeys: maxLength }),
        list.map((items) => new Map(items.map((item, index) => [index % 2 ? item : "key", item]))),
        list.map((items) => new Set(items)),
        list.map((items) => new Tags(items)),
        list.map((items) => Row.of(...items)),
        fc.tuple(tie("value"), tie("value")).map(([x, y]) => new Point(x, y)),
        tie("value").map((value) => Either.Left(value)),
      ),
    };
  }).value;
}

export const anyValue = nested(
  fc.oneof(
    anyText,
    anyNumber,
    anyDecimal,
    fc.bigInt(),
    fc.boolean(),
    fc.constantFrom(null, undefined, Symbol.for("mark"), /a\/b/giu),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.float64Array(),
    fc.bigInt64Array(),
    fc.integer().map((n) => new IntValue(n)),
    anyText.map((text) => new StringValue(text)),
  ),
  4,
);

/** Drawn from so few values that two of them are often equal, or nearly. */
export const crowdedKey = nested(
  fc.constantFrom(
    0,
    -0,
    NaN,
    1,
    1n,
    "1",
    "",
    "Aa",
    "BB",
    true,
    null,
    undefined,
    new Date(1),
    new BigDecimal("1.0"),
    new BigDecimal(1),
    Buffer.of(1),
    Uint8Array.of(1),
  ),
  2,
);

/** @returns {any} A promise for an async property. */
export function holds(property, numRuns = 300) {
  return fc.assert(property, { seed: 4, numRuns });
}
