import { FlinkError } from "../../errors/flink-error.js";
import type { Exact } from "./sql-value.js";

const SAFE = Number.MAX_SAFE_INTEGER;
const SAFE_BIG = BigInt(SAFE);

// The arithmetic below tries numbers first. A result that lies in the safe range cannot have been rounded.

export function exact(value: bigint): Exact {
  return value >= -SAFE_BIG && value <= SAFE_BIG ? Number(value) : value;
}

export function add(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const sum = a + b;
    if (sum <= SAFE && sum >= -SAFE) return sum;
  }
  return exact(BigInt(a) + BigInt(b));
}

export function negate(value: Exact): Exact {
  return typeof value === "number" ? 0 - value : -value;
}

export function subtract(a: Exact, b: Exact): Exact {
  return add(a, negate(b));
}

export function multiply(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const product = a * b;
    // Adding 0 turns -0 into 0.
    if (product <= SAFE && product >= -SAFE) return product + 0;
  }
  return exact(BigInt(a) * BigInt(b));
}

function divisor(value: Exact): void {
  if (value === 0)
    throw new FlinkError("Division by zero.", { hint: "NULLIF(divisor, 0) makes the result NULL instead." });
}

/** Has the sign of `a`. */
export function remainder(a: Exact, b: Exact): Exact {
  divisor(b);
  return typeof a === "number" && typeof b === "number" ? (a % b) + 0 : exact(BigInt(a) % BigInt(b));
}

/** Rounds towards zero. */
export function divide(a: Exact, b: Exact): Exact {
  divisor(b);
  return typeof a === "number" && typeof b === "number" ? Math.trunc(a / b) + 0 : exact(BigInt(a) / BigInt(b));
}

/** Rounds down. `b` is positive. */
export function floorDivide(a: Exact, b: Exact): Exact {
  const quotient = divide(a, b);
  return remainder(a, b) < 0 ? add(quotient, -1) : quotient;
}

/** Rounds halves away from zero. */
export function roundedDivide(a: Exact, b: Exact): Exact {
  const quotient = divide(a, b);
  if (multiply(abs(remainder(a, b)), 2) < abs(b)) return quotient;
  return add(quotient, a < 0 === b < 0 ? 1 : -1);
}

export function abs(value: Exact): Exact {
  return value < 0 ? negate(value) : value;
}

/** Keeps the low 64 bits, as Java's `long` does. */
export function wrapLong(value: Exact): Exact {
  return typeof value === "number" ? value : exact(BigInt.asIntN(64, value));
}

/** Keeps the low `bits` bits, which are 32 at most. */
export function wrapSmall(value: Exact, bits: number): number {
  return typeof value === "number" ? (value << (32 - bits)) >> (32 - bits) : Number(BigInt.asIntN(bits, value));
}

const POWERS = Array.from({ length: 80 }, (_, exponent) => exact(10n ** BigInt(exponent)));

export function powerOfTen(exponent: number): Exact {
  return POWERS[exponent] ?? 10n ** BigInt(exponent);
}

export const INTEGER_BITS = { TINYINT: 8, SMALLINT: 16, INT: 32, BIGINT: 64 } as const;

export function fitsBits(value: Exact, bits: number): boolean {
  return bits === 64 ? wrapLong(value) === value : value >= -(2 ** (bits - 1)) && value < 2 ** (bits - 1);
}
