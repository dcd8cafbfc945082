import { refused } from "./cells.js";

const PLAIN_INTEGER = /^(0|-?[1-9]\d*)$/;
const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const RANGES = { number: [-SAFE, SAFE], bigint: [-(2n ** 63n), 2n ** 63n - 1n] };

/** Adds to a counter's text, if it has any, and gives the total to `finish`. The amount's type sets the range. */
export function add(text, amount, finish) {
  const [least, most] = RANGES[typeof amount];
  const start = text ?? "0";
  if (!PLAIN_INTEGER.test(start) || BigInt(start) < least || BigInt(start) > most) return refused("NOT_AN_INTEGER");
  const total = BigInt(start) + BigInt(amount);
  if (total < least || total > most) return refused("OVERFLOW");
  return finish(typeof amount === "bigint" ? total : Number(total));
}
