import { checkCount, checkOptions } from "../../data/checks.js";
import { KvError } from "../../data/errors.js";
import { backoffMs, sleep } from "../../delivery/backoff.js";
import type { Channel } from "./channel.js";
import { explain } from "./explain.js";

/** What an optimistic attempt gives when another writer came first. */
export const BEATEN: unique symbol = Symbol("beaten");

/** How often `update` or `transaction` tries. */
export function attemptsOf(options: { attempts?: number } | undefined): number {
  const { attempts = 32 } = checkOptions(options);
  return checkCount("attempts", attempts, 1);
}

/** Repeats an optimistic attempt until it is not beaten. */
export async function contend<T>(
  channel: Channel,
  attempts: number,
  attempt: () => Promise<T | typeof BEATEN>,
): Promise<T> {
  for (let tried = 1; ; tried++) {
    const started = performance.now();
    const result = await attempt();
    if (result !== BEATEN) return result;
    if (tried >= attempts) {
      const message = `other writers came first in all ${attempts} attempts, and nothing was written; try again, or raise attempts`;
      throw explain(new KvError("CONFLICT", message), channel.origin);
    }
    // Contenders stop colliding once their waits dwarf an attempt, so waits scale with its length.
    const tookMs = Math.max(1, performance.now() - started);
    await sleep(backoffMs(tried, tookMs, Math.min(64 * tookMs, 2_000)), channel.context.signal);
  }
}
