import type { Clock } from "@polykv/core/internal";

/** A map that keeps an entry for at least `keepMs` after it was last set, and then forgets it. */
export class Recent<V> {
  readonly #clock: Clock;
  readonly #keepMs: number;
  #newer = new Map<string, V>();
  #older = new Map<string, V>();
  #turnedAt = 0;

  constructor(clock: Clock, keepMs: number) {
    this.#clock = clock;
    this.#keepMs = keepMs;
  }

  get(key: string): V | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  set(key: string, value: V): void {
    const now = this.#clock.elapsed();
    if (now - this.#turnedAt >= this.#keepMs) {
      [this.#older, this.#newer] = [this.#newer, new Map()];
      this.#turnedAt = now;
    }
    this.#newer.set(key, value);
  }
}
