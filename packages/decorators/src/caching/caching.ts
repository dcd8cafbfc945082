import type { Decorator, InvalidationBus, Key } from "@polykv/core";
import { checkCount, checkFunction, checkNumber, checkSettings } from "@polykv/core/backend";
import { Cache } from "./cache.js";

/** A cache's bounds, and how it hears of other writers. */
export interface CachingOptions {
  /** How long other writers may go unseen. Default 1,000; Infinity suits one request. */
  ttlMs?: number;
  /** Default 10,000. */
  maxEntries?: number;
  /** Roughly, the memory that entries may take. Default 64,000,000. */
  maxBytes?: number;
  /** Makes other caches' writes seen at once. */
  bus?: InvalidationBus;
}

/** The caching decorator, and a handle on its cache. */
export type Caching = Decorator & {
  /** Forgets what is known of a key, here only. A string also names the sorted set and partition of that name. */
  invalidate(key: Key): void;
  /** Forgets everything, here only. */
  clear(): void;
  /** A read that joins another in flight counts as a hit. */
  stats(): { hits: number; misses: number; entries: number };
};

/**
 * A bounded cache of reads (misses, sets, hashes and sorted-set pages too), for one store. Once a
 * write through it has settled, either way, no later read sees what it replaced. Concurrent misses
 * share one read. Errors are never cached, no entry outlives its key's expiry, and eventually
 * consistent reads never answer strong ones. `update`, transactions, locks and snapshots bypass it.
 */
export function caching(options: CachingOptions = {}): Caching {
  const {
    ttlMs = 1_000,
    maxEntries = 10_000,
    maxBytes = 64_000_000,
    bus,
  } = checkSettings("caching", options, ["ttlMs", "maxEntries", "maxBytes", "bus"]);
  if (bus !== undefined) checkFunction("caching: the bus must come from redisBus(); its subscribe", bus?.subscribe);
  const bound = (name: string, value: number): number =>
    Math.min(checkCount(`caching: ${name}`, value, 1), Number.MAX_SAFE_INTEGER);
  const cache = new Cache(
    checkNumber("caching: ttlMs", ttlMs, 0),
    bound("maxEntries", maxEntries),
    bound("maxBytes", maxBytes),
    bus,
  );
  const decorator: Decorator = (inner) => cache.over(inner);
  return Object.assign(decorator, {
    invalidate: (key: Key): void => cache.invalidate(key),
    clear: (): void => cache.clear(),
    stats: (): ReturnType<Caching["stats"]> => cache.stats(),
  });
}
