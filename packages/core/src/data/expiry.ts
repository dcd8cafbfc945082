import { checkInteger } from "./checks.js";
import { checkOptionNames, OPTIONS, type OptionNames } from "./option-names.js";
import type { Expiry, KeepableExpiry } from "./options.js";

/** Requires a time to live. */
export function checkTtl(ttlMs: number): number {
  return checkInteger("ttlMs", ttlMs, 1);
}

/** The time to live that a write's options give, if any. */
export function ttlOf(options: Expiry | undefined): number | undefined {
  if (options === undefined) return undefined;
  const { ttlMs } = checkOptionNames(options, OPTIONS.write);
  return ttlMs === undefined ? undefined : checkTtl(ttlMs);
}

/** As `ttlOf`, where "keep" is allowed too. */
export function keepableTtlOf(
  options: KeepableExpiry | undefined,
  names: OptionNames = OPTIONS.write,
): number | "keep" | undefined {
  const { ttlMs } = checkOptionNames(options, names);
  return ttlMs === undefined || ttlMs === "keep" ? ttlMs : checkTtl(ttlMs);
}
