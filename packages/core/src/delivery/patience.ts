import { checkCount, checkNumber, checkSettings } from "../data/checks.js";

/** How long an adapter keeps trying. Backoff is exponential, with jitter. */
export interface Patience {
  /** Bounds a call, retries included. Default 10,000. */
  timeoutMs?: number;
  retry?: {
    /** The most times that a call is tried. Default 16. */
    attempts?: number;
    /** The longest first wait, which then doubles. Default 20. */
    baseMs?: number;
    /** The longest wait. Default 1,000. */
    maxMs?: number;
  };
}

/** Patience with its defaults filled in. */
export interface Policy {
  readonly timeoutMs: number;
  /** How long calls that could go may wait for others, to share a request with them. */
  readonly graceMs: number;
  readonly attempts: number;
  readonly baseMs: number;
  readonly maxMs: number;
}

/** Checks a user's patience, and fills in the defaults. */
export function policyOf({ timeoutMs = 10_000, retry }: Patience): Policy {
  const { attempts = 16, baseMs = 20, maxMs = 1_000 } = checkSettings("retry", retry, ["attempts", "baseMs", "maxMs"]);
  return {
    timeoutMs: checkNumber("timeoutMs", timeoutMs, 1),
    graceMs: Math.min(timeoutMs / 4, 1_000),
    attempts: checkCount("retry.attempts", attempts, 1),
    baseMs: checkNumber("retry.baseMs", baseMs, 0),
    maxMs: checkNumber("retry.maxMs", maxMs, 0),
  };
}
