import type { Store } from "@polykv/core";
import { chunks } from "@polykv/core/backend";

/** Sets a value for a lifetime as other libraries give it: any number, or none. One that is over deletes. */
export function setFor<In>(store: Store<unknown, In>, key: string, value: In, ms: number | undefined): Promise<void> {
  if (ms === undefined || ms === Infinity) return store.set(key, value);
  return ms <= 0 ? store.deleteMany([key]) : store.set(key, value, { ttlMs: Math.ceil(ms) });
}

/** The keys under a prefix that hold values, each once. */
export async function keysUnder<Out, In>(store: Store<Out, In>, prefix: string): Promise<string[]> {
  const keys = new Set<string>();
  for await (const { key, type } of store.scan({ prefix })) if (type === "value") keys.add(key);
  return [...keys];
}

/** The keys and values under a prefix. */
export async function* valuesUnder<Out, In>(store: Store<Out, In>, prefix: string): AsyncGenerator<[string, Out]> {
  for (const keys of chunks(await keysUnder(store, prefix), 100)) {
    const values = await store.getMany(keys);
    for (const [index, value] of values.entries()) if (value !== undefined) yield [keys[index] as string, value];
  }
}
