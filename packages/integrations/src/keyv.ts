import { EventEmitter } from "node:events";
import { type Store, text } from "@polykv/core";
import type { KeyvEntry, KeyvStoreAdapter } from "keyv";
import { setFor, valuesUnder } from "./shared.js";

/** A Keyv 5 store: `new Keyv({ store: keyvStore(store) })`. The polykv store stays yours to close. */
export function keyvStore(store: Store): KeyvStoreAdapter {
  return new KeyvStore(store.as(text));
}

class KeyvStore extends EventEmitter implements KeyvStoreAdapter {
  // Keyv offers its iterator only for the dialects that it knows.
  readonly opts = { dialect: "redis", url: "" };
  /** Keyv sets it, and has put it before each key already. */
  namespace: string | undefined;
  readonly #store: Store;

  constructor(store: Store) {
    super();
    this.#store = store;
  }

  get<Value>(key: string): Promise<Value | undefined> {
    return this.#store.get(key) as Promise<Value | undefined>;
  }

  getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    return this.#store.getMany(keys) as Promise<(Value | undefined)[]>;
  }

  set(key: string, value: string, ttl?: number): Promise<void> {
    return setFor(this.#store, key, value, ttl || undefined);
  }

  async setMany(entries: KeyvEntry[]): Promise<never> {
    await this.#store.batch((store) =>
      entries.map(({ key, value, ttl }) => setFor(store, key, value, ttl || undefined)),
    );
    // Keyv's type says void, but it hands this on as its own result of one boolean an entry.
    return entries.map(() => true) as never;
  }

  has(key: string): Promise<boolean> {
    return this.#store.exists(key);
  }

  hasMany(keys: string[]): Promise<boolean[]> {
    return this.#store.batch((store) => keys.map((key) => store.exists(key)));
  }

  delete(key: string): Promise<boolean> {
    return this.#store.delete(key);
  }

  clear(): Promise<void> {
    return this.#store.deletePrefix(prefixOf(this.namespace));
  }

  async *iterator<Value>(namespace?: string): AsyncGenerator<[string, Awaited<Value>], void> {
    yield* valuesUnder(this.#store, prefixOf(namespace)) as AsyncGenerator<[string, Awaited<Value>]>;
  }
}

function prefixOf(namespace: string | undefined): string {
  return namespace ? `${namespace}:` : "";
}
