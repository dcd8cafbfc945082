import type { Encoder } from "../codecs/encoder.js";
import type { Verdict } from "../commands/commands.js";
import type { Totals } from "../data/counter.js";
import { refusal } from "../data/errors.js";
import type { Session } from "./session/session.js";

/** What a Store's method works with. Each says which command its arguments make, and what the program sees of the result. */
export interface View<Out = unknown, In = never> {
  readonly session: Session;
  readonly encoder: Encoder<Out, In>;
}

// What programs see of the commonest results.

export function nothing(): void {}

export function same<T>(result: T): T {
  return result;
}

export function wasApplied(verdict: Verdict): boolean {
  return verdict.ok;
}

export function total([sum]: Totals): number {
  if (sum === undefined) throw refusal("OVERFLOW");
  return sum;
}
