import { groupId, type Touch } from "@polykv/core/backend";
import { LRUCache } from "lru-cache";

/** Remembers the last 10,000 keys for a while each. */
export class RecentKeys {
  readonly #ms: number;
  #until: LRUCache<string, number> | undefined;

  constructor(ms: number) {
    this.#ms = ms;
  }

  add(touch: Touch): void {
    this.#until ??= new LRUCache({ maxSize: 10_000, sizeCalculation: () => 1 });
    this.#until.set(groupId(touch), performance.now() + this.#ms);
  }

  has(touch: Touch): boolean {
    const until = this.#until?.peek(groupId(touch));
    return until !== undefined && performance.now() < until;
  }
}
