import { randomBytes } from "node:crypto";
import { converter } from "../types/casts.js";
import { keyIn } from "../types/compare.js";
import { add, exact, INTEGER_BITS, negate, powerOfTen, subtract } from "../types/exact.js";
import * as types from "../types/sql-type.js";
import type { SqlType } from "../types/sql-type.js";
import type { Exact, SqlRow, SqlValue } from "../types/sql-value.js";

/** How the values of a column, or of a part of one, are made. */
export interface ValueRule {
  readonly type: SqlType;
  readonly sequence?: { readonly start: Exact; readonly count: number };
  readonly nullRate?: number;
  readonly min?: Exact;
  readonly max?: Exact;
  readonly length?: number;
  readonly varying?: boolean;
  readonly maxPast?: number;
  readonly parts?: readonly ValueRule[];
}

type Generate = (index: number) => SqlValue;

/** The default range of a numeric type. As in Flink, floating-point values are positive. */
export function limitsOf(type: SqlType): [Exact, Exact] {
  if (types.isApproximate(type)) return [0, type.kind === "FLOAT" ? 3.4028234663852886e38 : Number.MAX_VALUE];
  if (type.kind === "DECIMAL")
    return [add(negate(powerOfTen(type.precision)), 1), subtract(powerOfTen(type.precision), 1)];
  const half = 1n << BigInt(INTEGER_BITS[type.kind as types.IntegerKind] - 1);
  return [exact(-half), exact(half - 1n)];
}

const below = (bound: number) => Math.floor(Math.random() * bound);

function exactBetween(min: Exact, max: Exact): Generate {
  const span = add(subtract(max, min), 1);
  if (typeof span === "number") return () => add(min, below(span));
  const draws = Array.from({ length: Math.ceil(span.toString(2).length / 48) + 1 });
  return () => add(min, exact(draws.reduce((bits: bigint) => (bits << 48n) | BigInt(below(2 ** 48)), 0n) % span));
}

/** Cuts pieces from a pool, since each call for random bytes has a fixed cost. */
function hexDigits(): (length: number) => string {
  let pool = "";
  let used = 0;
  return (length) => {
    if (used + length > pool.length) [pool, used] = [randomBytes(Math.max(length, 2048)).toString("hex"), 0];
    return pool.slice(used, (used += length));
  };
}

function randomValues(
  { type, min, max, length = 0, varying, maxPast = 0, parts = [] }: ValueRule,
  zone: string,
): Generate {
  const generators = parts.map((part) => generatorFor(part, zone));
  const [first, second] = generators;
  const size = () => (varying ? 1 + below(length) : length);
  if (types.isExact(type)) return exactBetween(min!, max!);
  if (types.isApproximate(type)) {
    const round = converter(types.DOUBLE, type, zone);
    return (_, share = Math.random()) => round(Number(min) * (1 - share) + Number(max) * share);
  }
  if (types.isString(type)) {
    const digits = hexDigits();
    return () => digits(size());
  }
  if (types.isBinary(type)) return () => new Uint8Array(randomBytes(size()));
  if (types.isTemporal(type)) {
    const fromInstant = converter(types.TIMESTAMP_LTZ_3, type, zone);
    return () => fromInstant(Date.now() - below(maxPast + 1));
  }
  if (type.kind === "BOOLEAN") return () => Math.random() < 0.5;
  if (type.kind === "ROW") return (index) => generators.map((generate) => generate(index));
  if (type.kind === "ARRAY") return (index) => Array.from({ length }, () => first(index));
  if (!first) return () => below(100_000);
  return (index) => {
    const map = new Map<SqlValue, SqlValue>();
    for (let entry = 0; entry < length; entry++)
      map.set(keyIn(map, first(index)), second ? second(index) : 1 + below(10));
    return map;
  };
}

function generatorFor(rule: ValueRule, zone: string): Generate {
  const { type, sequence, nullRate } = rule;
  if (sequence) {
    const convert = types.isBinary(type)
      ? (value: Exact) => new TextEncoder().encode(String(value))
      : converter(types.BIGINT, type, zone);
    return (index) => convert(add(sequence.start, index));
  }
  const generate = randomValues(rule, zone);
  return nullRate ? (index) => (Math.random() < nullRate ? null : generate(index)) : generate;
}

export class RowGenerator {
  private generators: Generate[] = [];

  constructor(
    private readonly rules: readonly ValueRule[],
    private readonly zone: string,
  ) {}

  open(): void {
    this.generators = this.rules.map((rule) => generatorFor(rule, this.zone));
  }

  map(index: number): SqlRow {
    return this.generators.map((generate) => generate(index));
  }
}
