import { type CommandOf, keyId } from "@polykv/core/backend";

/** The locks that are held. */
export class Locks {
  readonly #leases = new Map<string, { readonly owner: string; readonly until: number }>();
  #pruneAtSize = 0;
  /** Tokens are as large as on the servers, where they start from the clock. */
  #lastToken = Date.now() * 1_000;

  acquire({ key, owner, ttlMs }: CommandOf<"lock">, now: number): number | undefined {
    const last = this.#leases.get(keyId(key));
    if (last && last.until > now && last.owner !== owner) return undefined;
    if (this.#leases.size > this.#pruneAtSize) this.#prune(now);
    this.#leases.set(keyId(key), { owner, until: now + ttlMs });
    return ++this.#lastToken;
  }

  lease({ key, owner, ttlMs }: CommandOf<"lease">, now: number): boolean {
    const lease = this.#leases.get(keyId(key));
    if (lease?.owner !== owner || lease.until <= now) return false;
    if (ttlMs === 0) this.#leases.delete(keyId(key));
    else this.#leases.set(keyId(key), { owner, until: now + ttlMs });
    return true;
  }

  #prune(now: number): void {
    for (const [id, { until }] of this.#leases) if (until <= now) this.#leases.delete(id);
    this.#pruneAtSize = 2 * this.#leases.size + 100;
  }
}
