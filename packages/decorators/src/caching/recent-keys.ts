import { groupId, type Touch } from "@polykv/core/backend";

const CAPACITY = 10_000;

/** Remembers keys for a while each. Past its capacity it takes every key for recent, and so never misses one. */
export class RecentKeys {
  readonly #elapsed: () => number;
  readonly #ms: number;
  /** The oldest first. */
  readonly #until = new Map<string, number>();
  #allUntil = -Infinity;

  constructor(elapsed: () => number, ms: number) {
    this.#elapsed = elapsed;
    this.#ms = ms;
  }

  add(touch: Touch): void {
    const id = groupId(touch);
    this.#until.delete(id);
    this.#until.set(id, this.#elapsed() + this.#ms);
    if (this.#until.size <= CAPACITY) return;
    // Dropping many at a time keeps this O(1) on average.
    for (const [oldest, until] of this.#until) {
      if (this.#until.size <= CAPACITY * 0.9) break;
      this.#allUntil = Math.max(this.#allUntil, until);
      this.#until.delete(oldest);
    }
  }

  /** Takes every key for recent. */
  addAll(): void {
    this.#allUntil = this.#elapsed() + this.#ms;
    this.#until.clear();
  }

  /** Without a key, whether any is recent. */
  has(touch?: Touch): boolean {
    const own = touch ? (this.#until.get(groupId(touch)) ?? -Infinity) : Math.max(...this.#until.values());
    const until = Math.max(own, this.#allUntil);
    return until > -Infinity && this.#elapsed() < until;
  }
}
