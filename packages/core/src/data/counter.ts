import { refusal } from "./errors.js";
import type { Stored } from "./stored.js";

/** The running total after each amount, or undefined where that amount was skipped as an overflow. */
export type Totals = readonly (number | undefined)[];

/** The safe integer that `stored` spells the plain way, if it does. */
export function parseCounter(stored: Stored): number | undefined {
  if (typeof stored !== "string" || stored.length > 17) return undefined;
  const number = Number(stored);
  return Number.isSafeInteger(number) && String(number) === stored ? number : undefined;
}

/** Adds `amounts` to a counter one by one. Throws unless at least one of them can be added. */
export function runningTotals(stored: Stored | undefined, amounts: readonly number[]): Totals {
  const start = stored === undefined ? 0 : parseCounter(stored);
  if (start === undefined) throw refusal("NOT_AN_INTEGER");
  let total = start;
  const totals = amounts.map((amount) => {
    if (!Number.isSafeInteger(total + amount)) return undefined;
    total += amount;
    return total;
  });
  if (totals.every((each) => each === undefined)) throw refusal("OVERFLOW");
  return totals;
}
