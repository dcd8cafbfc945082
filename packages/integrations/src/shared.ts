import type { Store } from "@polykv/core";
import { chunks } from "@polykv/core/backend";

/** Sets a value for a lifetime as other libraries give it: any number, or none. One that is over deletes. */
export function setFor<In>(store: Store<unknown, In>, key: string, value: In, ms: number | undefined): Promise<void> {
  if (ms === undefined || isForever(ms)) return store.set(key, value);
  return ms <= 0 ? store.deleteMany([key]) : store.set(key, value, { ttlMs: Math.ceil(ms) });
}

/** Gives a key that exists a new lifetime, read as `setFor` reads it. */
export async function keepFor<Out, In>(store: Store<Out, In>, key: string, ms: number): Promise<void> {
  if (isForever(ms)) await store.persist(key);
  else await (ms <= 0 ? store.deleteMany([key]) : store.expire(key, Math.ceil(ms)));
}

function isForever(ms: number): boolean {
  return ms > Number.MAX_SAFE_INTEGER;
}

/** The keys under a prefix that hold values, each once. */
export async function keysUnder<Out, In>(store: Store<Out, In>, prefix: string): Promise<string[]> {
  const keys = new Set<string>();
  for await (const { key, type } of store.scan({ prefix })) if (type === "value") keys.add(key);
  return [...keys];
}

/** The keys under a prefix, each with what `read` finds for it. They are read a hundred at a time. */
export async function* entriesUnder<Out, In, T>(
  store: Store<Out, In>,
  prefix: string,
  read: (keys: readonly string[]) => Promise<(T | undefined)[]>,
): AsyncGenerator<[string, T]> {
  for (const keys of chunks(await keysUnder(store, prefix), 100)) {
    const values = await read(keys);
    for (const [index, value] of values.entries()) if (value !== undefined) yield [keys[index] as string, value];
  }
}
