const REMEMBER_MS = 1_000;
const MOST_KEYS = 10_000;

/** What this process has seen in the store within the last second. Forgetting it costs only a request. */
export class Recent<T> {
  readonly #seen = new Map<string, { readonly value: T; readonly at: number }>();

  get(key: string, now: number): T | undefined {
    const seen = this.#seen.get(key);
    return seen && now >= seen.at && now < seen.at + REMEMBER_MS ? seen.value : undefined;
  }

  /** Whether the key was seen, even if that is too long ago for `get`. */
  has(key: string): boolean {
    return this.#seen.size > 0 && this.#seen.has(key);
  }

  /** `at` is when the store was asked. */
  set(key: string, value: T, at: number): void {
    if (this.#seen.size >= MOST_KEYS) this.#seen.clear();
    this.#seen.set(key, { value, at });
  }

  delete(key: string): void {
    this.#seen.delete(key);
  }
}
