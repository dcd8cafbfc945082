import { type Key, KvError, type Lock, type Store } from "@polykv/core";
import { checkFunction } from "@polykv/core/backend";
import { type Clock, clockOf } from "./clock.js";

/** The share of a lease after which it is renewed. */
const RENEW_AT = 1 / 3;
/** The share of a lease that is relied on. The rest allows for a late timer, and for clocks that differ. */
const TRUST_UNTIL = 0.8;

/**
 * Holds a lock for as long as `work` runs, renewing it, and always releases it. If a renewal fails,
 * `signal` aborts before another holder can start, and the call ends in CONFLICT once `work` has ended.
 * The options and `token` are those of `store.lock`.
 *
 * @example
 * await withLock(store, "report", { ttlMs: 30_000 }, ({ signal }) => fetch(url, { signal }));
 */
export async function withLock<T>(
  store: Store,
  name: Key,
  options: { ttlMs: number; waitMs?: number },
  work: (lease: { signal: AbortSignal; token: number }) => Promise<T>,
): Promise<T> {
  checkFunction("withLock: work", work);
  const clock = clockOf(store);
  const [askedAt, ttlMs] = [clock.now(), options?.ttlMs];
  const lock = await store.lock(name, options);
  const lease = new Lease(lock, clock, ttlMs, askedAt);
  try {
    await lease.start();
    return await work({ signal: lease.signal, token: lock.token });
  } finally {
    // Its CONFLICT takes the place of whatever `work` made of the abort.
    await lease.end();
  }
}

/** Keeps a lock renewed, and knows until when it is surely held. */
class Lease {
  readonly #lock: Lock;
  readonly #clock: Clock;
  readonly #ttlMs: number;
  readonly #lost = new AbortController();
  readonly #ended = new AbortController();
  readonly signal: AbortSignal = this.#lost.signal;
  /** The lease began no earlier than its request was made. */
  #askedAt: number;

  constructor(lock: Lock, clock: Clock, ttlMs: number, askedAt: number) {
    this.#lock = lock;
    this.#clock = clock;
    this.#ttlMs = ttlMs;
    this.#askedAt = askedAt;
  }

  async start(): Promise<void> {
    // After a wait, nothing says when in that wait the lease began.
    if (this.#msUntil(RENEW_AT) <= 0) await this.#renew();
    if (this.#msUntil(TRUST_UNTIL) <= 0) this.#lose();
    this.signal.throwIfAborted();
    void this.#keepRenewing();
  }

  /** Releases the lock, and throws unless it was held throughout. */
  async end(): Promise<void> {
    this.#ended.abort();
    const [wasLost, wasTrusted] = [this.signal.aborted, this.#msUntil(TRUST_UNTIL) > 0];
    const wasHeld = await this.#lock.release().catch(async () => {
      // Disposing tries again, also after an abort, and never throws.
      await this.#lock[Symbol.asyncDispose]();
      return wasTrusted;
    });
    if (wasHeld && !wasLost) return;
    this.#lose();
    throw this.signal.reason;
  }

  async #keepRenewing(): Promise<void> {
    while (!this.signal.aborted) {
      await this.#sleep(0, RENEW_AT, this.#ended.signal);
      if (this.#ended.signal.aborted) return;
      const answered = new AbortController();
      void this.#sleep(RENEW_AT, TRUST_UNTIL, answered.signal).then(() => {
        if (!answered.signal.aborted) this.#lose();
      });
      await this.#renew();
      answered.abort();
    }
  }

  /** One that fails is not tried again: it may still land behind its repeat, and so shorten the lease. */
  async #renew(): Promise<void> {
    const askedAt = this.#clock.now();
    try {
      if (await this.#lock.extend(this.#ttlMs)) this.#askedAt = askedAt;
      else this.#lose();
    } catch (error) {
      this.#lose(error);
    }
  }

  #lose(cause?: unknown): void {
    const message = "withLock: the lease could not be renewed, so the work may be half done; try again, or raise ttlMs";
    this.#lost.abort(new KvError("CONFLICT", message, { cause }));
  }

  /** Waits out the part of the lease between two shares, and no longer if the clock was set back. */
  #sleep(from: number, until: number, signal: AbortSignal): Promise<void> {
    return this.#clock.sleep(Math.max(0, Math.min(this.#msUntil(until), (until - from) * this.#ttlMs)), signal);
  }

  #msUntil(share: number): number {
    return this.#askedAt + share * this.#ttlMs - this.#clock.now();
  }
}
