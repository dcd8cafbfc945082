import type { Source } from "../../commands/backend.js";
import { type Clock, clockOf } from "../../delivery/clock.js";
import { Turns } from "../../delivery/turns.js";

/** What the contenders in this process know of each other, across all stores and views of one adapter. */
class Contenders {
  readonly clock: Clock;
  /** `update`s and transactions, by key. */
  readonly writers: Turns;
  /** Those who wait for a lock, by its name. */
  readonly waiters: Turns;
  readonly #source: Source;
  readonly #leases = new Map<string, { readonly owner: string; readonly until: number }>();
  #pruneAtSize = 0;

  constructor(source: Source) {
    this.#source = source;
    this.clock = clockOf(source);
    this.writers = new Turns(this.clock);
    this.waiters = new Turns(this.clock);
  }

  /** How long a holder in this process still has a lock, by the backend's clock. */
  heldForMs(id: string): number {
    return Math.max(0, (this.#leases.get(id)?.until ?? -Infinity) - this.#source.now());
  }

  /** Notes that a holder in this process has the lock until then. */
  hold(id: string, owner: string, until: number): void {
    if (this.#leases.size > this.#pruneAtSize) {
      for (const each of this.#leases.keys()) if (this.heldForMs(each) === 0) this.#leases.delete(each);
      this.#pruneAtSize = 2 * this.#leases.size + 100;
    }
    this.#leases.set(id, { owner, until });
  }

  /** Notes that this owner no longer has the lock, or may not, and wakes the next waiter. */
  letGo(id: string, owner: string): void {
    if (this.#leases.get(id)?.owner !== owner) return;
    this.#leases.delete(id);
    this.waiters.wake(id);
  }
}

const bySource = new WeakMap<Source, Contenders>();

export function contendersOn(source: Source): Contenders {
  const contenders = bySource.get(source) ?? new Contenders(source);
  bySource.set(source, contenders);
  return contenders;
}
