import { checkInteger, checkOptions } from "./checks.js";
import { invalid } from "./errors.js";
import type { Expiry, KeepableExpiry } from "./options.js";

/** Requires a time to live. */
export function checkTtl(ttlMs: number): number {
  return checkInteger("ttlMs", ttlMs, 1);
}

/** The time to live that `options` gives, if any. */
export function ttlOf(options: Expiry | undefined): number | undefined {
  if (options === undefined) return undefined;
  const given = checkOptions(options);
  if (given.ttlMs !== undefined) return checkTtl(given.ttlMs);
  // Other libraries' spelling would otherwise store a key that never expires.
  const misspelt = Object.keys(given).find((name) => /^(ttl|[ep]x(at)?|expir\w+)$/i.test(name));
  if (misspelt) throw invalid(`there is no option ${misspelt}; use ttlMs`);
  return undefined;
}

/** As `ttlOf`, where "keep" is allowed too. */
export function keepableTtlOf(options: KeepableExpiry | undefined): number | "keep" | undefined {
  return options?.ttlMs === "keep" ? "keep" : ttlOf(options as Expiry | undefined);
}
