import type { Key } from "@polykv/core";
import { keyId } from "@polykv/core/backend";
import { copyKey } from "@polykv/core/internal";

const CAPACITY = 2_000;

interface Counter {
  readonly key: Key;
  /** The uses since the key got its counter. */
  count: number;
  /** The most uses that it can have had before. */
  readonly missed: number;
}

/** Finds the most used keys in bounded memory, by the Space-Saving method with evictions in bulk. */
export class HotKeys {
  readonly #counters = new Map<string, Counter>();
  #floor = 0;

  add(key: Key): void {
    const id = keyId(key);
    const counter = this.#counters.get(id);
    if (counter) {
      counter.count++;
      return;
    }
    if (this.#counters.size >= CAPACITY) this.#evict();
    this.#counters.set(id, { key, count: 1, missed: this.#floor });
  }

  top(count: number): { key: Key; count: number }[] {
    const ranked = [...this.#counters.values()].sort((a, b) => b.count - a.count);
    return ranked.slice(0, count).map(({ key, count }) => ({ key: copyKey(key), count }));
  }

  #evict(): void {
    const weight = ({ count, missed }: Counter): number => count + missed;
    const ranked = [...this.#counters].sort(([, a], [, b]) => weight(a) - weight(b));
    for (const [id, counter] of ranked.slice(0, CAPACITY / 2)) {
      this.#floor = Math.max(this.#floor, weight(counter));
      this.#counters.delete(id);
    }
  }
}
