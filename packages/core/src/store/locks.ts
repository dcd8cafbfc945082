/// <reference lib="esnext.disposable" preserve="true" />

import { randomUUID } from "node:crypto";
import { checkNumber, checkOptions } from "../data/checks.js";
import { hasCode, KvError, refusal } from "../data/errors.js";
import { checkTtl } from "../data/expiry.js";
import type { Key } from "../data/key.js";
import { backoffMs, sleep } from "../delivery/backoff.js";
import type { Channel } from "./session/channel.js";
import { explain } from "./session/explain.js";
import type { Session, Work } from "./session/session.js";

/** A lease on a name. Disposing of it releases it. */
export interface Lock extends AsyncDisposable {
  /** A fencing token: greater for each later holder of the name. */
  readonly token: number;
  /** Makes the lease end `ttlMs` from now. Resolves to false, and changes nothing, once it is lost. */
  extend(ttlMs: number): Promise<boolean>;
  /** Ends the lease. Resolves to false, and changes nothing, once it is lost. */
  release(): Promise<boolean>;
}

interface Claim {
  readonly key: Key;
  readonly owner: string;
}

/** A transaction's locks only spare it retries. Its commit is checked anyway, so a lost lease is safe. */
const TRANSACTION_LEASE = { ttlMs: 10_000, waitMs: 30_000 };

export function lock(session: Session, key: Key, options: { ttlMs: number; waitMs?: number }): Work<Lock> {
  const { waitMs = 0 } = checkOptions(options);
  const terms = { ttlMs: checkTtl(options?.ttlMs), waitMs: checkNumber("waitMs", waitMs, 0) };
  const claim = { key, owner: randomUUID() };
  const lease = (operation: string, ttlMs: () => number): Promise<boolean> =>
    session.call(
      operation,
      key,
      () => ({ op: "lease", ...claim, ttlMs: ttlMs() }),
      (held) => held,
    );
  return async (channel) => ({
    // A wait may be endless, so `close` ends it.
    token: await acquire(channel, claim, terms, () => session.lifecycle.checkOpen()),
    extend: (ttlMs: number): Promise<boolean> => lease("lock.extend", () => checkTtl(ttlMs)),
    release: (): Promise<boolean> => lease("lock.release", () => 0),
    [Symbol.asyncDispose]: (): Promise<void> => letGo(session.channel({ operation: "lock.release", key }), claim),
  });
}

/** Runs `work` while holding the locks, which are taken in the order given. */
export async function withLocks<T>(channel: Channel, keys: readonly Key[], work: () => Promise<T>): Promise<T> {
  const claims: Claim[] = [];
  try {
    for (const key of keys) {
      const claim = { key, owner: randomUUID() };
      await acquire(channel, claim, TRANSACTION_LEASE).catch((error: unknown) =>
        Promise.reject(beforeBody(error, channel)),
      );
      claims.push(claim);
    }
    return await work();
  } finally {
    await Promise.all(claims.map((claim) => letGo(channel, claim)));
  }
}

/** Whatever became of a lock, a transaction whose body never ran has written nothing. */
function beforeBody(error: unknown, { context, origin }: Channel): unknown {
  if (!hasCode(error, "UNCERTAIN")) return error;
  if (context.signal?.aborted) return explain(refusal("ABORTED", { cause: context.signal.reason }), origin);
  return explain(
    new KvError("UNAVAILABLE", "taking a lock got no answer, and nothing was written; try again", { cause: error }),
    origin,
  );
}

async function acquire(
  channel: Channel,
  claim: Claim,
  { ttlMs, waitMs }: { ttlMs: number; waitMs: number },
  checkWanted: () => void = () => {},
): Promise<number> {
  const deadline = performance.now() + waitMs;
  for (let tried = 1; ; tried++) {
    const token = await channel.run({ op: "lock", ...claim, ttlMs }).catch((error: unknown) => {
      // The lock may have been had, and nobody else would release it.
      if (hasCode(error, "UNCERTAIN")) void letGo(channel, claim);
      throw error;
    });
    if (token !== undefined) return token;
    const leftMs = deadline - performance.now();
    if (leftMs <= 0) {
      const message = `the lock was still held after ${waitMs} ms; try again, or wait longer`;
      throw explain(new KvError("CONFLICT", message), { ...channel.origin, key: claim.key });
    }
    await sleep(Math.min(leftMs, backoffMs(tried, 4, 100)), channel.context.signal);
    channel.guard(checkWanted);
  }
}

/** Releases even after an abort, and never throws: the work's outcome stands, and the lease ends by itself. */
async function letGo(channel: Channel, claim: Claim): Promise<void> {
  const release = (): Promise<boolean> => channel.run({ op: "lease", ...claim, ttlMs: 0 }, { signal: undefined });
  await release()
    .catch((error: unknown) => hasCode(error, "UNCERTAIN") && release())
    .catch(() => {});
}
