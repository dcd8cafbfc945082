import type { Stored } from "@polykv/core";
import { runningTotals } from "@polykv/core/backend";

const SAFE = BigInt(Number.MAX_SAFE_INTEGER);

/** One ADD of `sum`, which is right for any counter from `low` to `high`. */
interface Addition {
  readonly sum: bigint;
  readonly low: bigint;
  readonly high: bigint;
}

/** The addition for folded increments, on a counter that was last seen holding `seen`. */
export function additionOf(amounts: readonly number[], seen: Stored | undefined): Addition {
  let sum = 0n;
  let low = -SAFE;
  let high = SAFE;
  for (const amount of amounts) {
    sum += BigInt(amount);
    if (-SAFE - sum > low) low = -SAFE - sum;
    if (SAFE - sum < high) high = SAFE - sum;
  }
  const start = BigInt((seen as string | undefined) ?? 0);
  if (low <= start && start <= high) return { sum, low, high };
  // Some amounts overflow and are skipped. Which ones depends on the start, so that is required exactly.
  const end = runningTotals(seen, amounts).findLast((total) => total !== undefined) as number;
  return { sum: BigInt(end) - start, low: start, high: start };
}
