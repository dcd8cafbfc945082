import { refusal } from "./errors.js";
import { compareText } from "./text.js";

/** A place in a sorted set. */
export interface Position {
  readonly score: number;
  readonly member: string;
}

/** Orders by score, then by member. */
export function comparePositions(a: Position, b: Position): number {
  if (a.score !== b.score) return a.score < b.score ? -1 : 1;
  return compareText(a.member, b.member);
}

/** The least double that is greater than `score`. There is none after Infinity. */
export function scoreAfter(score: number): number | undefined {
  if (score === Infinity) return undefined;
  if (score === 0) return Number.MIN_VALUE;
  const double = Float64Array.of(score);
  const bits = new BigInt64Array(double.buffer);
  bits[0] = (bits[0] ?? 0n) + (score > 0 ? 1n : -1n);
  return (double[0] ?? 0) + 0; // adding 0 turns -0 into 0
}

/** The score after an increment. */
export function addScore(score: number | undefined, amount: number): number {
  const sum = (score ?? 0) + amount;
  if (Number.isNaN(sum)) throw refusal("INVALID_ARGUMENT");
  return sum;
}

const SIGN = 1n << 63n;
const ALL = (1n << 64n) - 1n;

/** A double's 64 bits, changed so that they sort as the doubles do. */
export function orderedBits(double: number): bigint {
  const bits = new BigUint64Array(Float64Array.of(double).buffer)[0] as bigint;
  return bits ^ (bits & SIGN ? ALL : SIGN);
}

/** The double behind `orderedBits`. */
export function fromOrderedBits(bits: bigint): number {
  return new Float64Array(BigUint64Array.of(bits ^ (bits & SIGN ? SIGN : ALL)).buffer)[0] as number;
}
