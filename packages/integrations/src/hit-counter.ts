import { type Store, text } from "@polykv/core";
import { giveBack, keyOf, keysStart, latest } from "@polykv/patterns/internal";

/** A client's hits, and the time until they are forgotten. */
export interface Hits {
  readonly count: number;
  readonly leftMs: number;
}

/**
 * Counts hits for libraries that judge the count themselves, against a limit that may differ for each
 * request. As in their own stores, a window starts at its first hit.
 */
export class HitCounter {
  readonly #store: Store;
  readonly #prefix: string;

  constructor(store: Store, prefix: string) {
    this.#store = latest(store).as(text);
    this.#prefix = prefix;
  }

  /** On DynamoDB the write's reply answers the `ttl` too. */
  async add(id: string, windowMs: number): Promise<Hits> {
    const key = keyOf(this.#prefix, id);
    const expiry = { ttlMs: Math.ceil(windowMs) };
    const [count, leftMs = 0] = await this.#store.batch((store) => [store.incrBy(key, 1, expiry), store.ttl(key)]);
    // A hit that was taken back after a reset leaves the counter below zero for a moment.
    return { count: Math.max(1, count), leftMs };
  }

  takeBack(id: string, windowMs: number): Promise<void> {
    return giveBack(this.#store, keyOf(this.#prefix, id), 1, { ttlMs: Math.ceil(windowMs) });
  }

  async get(id: string): Promise<Hits | undefined> {
    const key = keyOf(this.#prefix, id);
    const [count, leftMs = 0] = await this.#store.batch((store) => [store.get(key), store.ttl(key)]);
    return count === undefined ? undefined : { count: Math.max(0, Number(count)), leftMs };
  }

  set(id: string, { count, leftMs }: Hits): Promise<void> {
    return this.#store.set(keyOf(this.#prefix, id), count, { ttlMs: Math.ceil(leftMs) });
  }

  delete(id: string): Promise<void> {
    return this.#store.deleteMany([keyOf(this.#prefix, id)]);
  }

  clear(): Promise<void> {
    return this.#store.deletePrefix(keysStart(this.#prefix));
  }
}
