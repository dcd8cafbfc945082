import { checkCount, checkNumber, checkSettings } from "../data/checks.js";
import { invalid } from "../data/errors.js";
import type { Foreign } from "../data/option-names.js";

/** The clients' own names for patience, which an adapter refuses. */
export const FOREIGN_PATIENCE: readonly Foreign[] = [
  [/timeout/, "use timeoutMs"],
  [
    /^(attempts|max(attempts|retries\w*)|retries|retry(strategy|mode)|resend)$/,
    "use retry: { attempts, baseMs, maxMs, resend }",
  ],
];

/** How long an adapter keeps trying. Backoff is exponential, with jitter. */
export interface Patience {
  /** Bounds a call, retries included, for as long as it makes no progress. Default 10,000. */
  timeoutMs?: number;
  retry?: {
    /** The most times that a call is tried. Default 16. */
    attempts?: number;
    /** The longest first wait, which then doubles. Default 20. */
    baseMs?: number;
    /** The longest wait. Default 1,000. */
    maxMs?: number;
    /** False: a write that may have arrived is never sent again unless the server can tell that it is a repeat. Default true. */
    resend?: boolean;
  };
}

/** Patience with its defaults filled in. */
export interface Policy {
  readonly timeoutMs: number;
  /** How long a lost request is given to land, before its write is sent again. */
  readonly graceMs: number;
  readonly attempts: number;
  readonly baseMs: number;
  readonly maxMs: number;
  readonly resend: boolean;
}

/** Checks a user's patience, and fills in the defaults. */
export function policyOf({ timeoutMs = 10_000, retry }: Patience): Policy {
  const settings = checkSettings("retry", retry, ["attempts", "baseMs", "maxMs", "resend"]);
  const { attempts = 16, baseMs = 20, maxMs = 1_000, resend = true } = settings;
  if (typeof resend !== "boolean") throw invalid("retry.resend must be true or false");
  return {
    timeoutMs: checkNumber("timeoutMs", timeoutMs, 1),
    graceMs: Math.min(timeoutMs / 4, 1_000),
    attempts: checkCount("retry.attempts", attempts, 1),
    baseMs: checkNumber("retry.baseMs", baseMs, 0),
    maxMs: checkNumber("retry.maxMs", maxMs, 0),
    resend,
  };
}
