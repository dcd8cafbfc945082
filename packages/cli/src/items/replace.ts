import { isDeepStrictEqual } from "node:util";
import type { Expiry } from "@polykv/core";
import type { Item, RawStore } from "./item.js";
import { isUncarriable, readRecord } from "./read.js";
import { writeItem } from "./write.js";

/** The time to live that ends when the item does. It is not positive if the item has expired. */
export function expiryFor({ expiresAt }: Item): Expiry {
  return { ttlMs: expiresAt === undefined ? undefined : expiresAt - Date.now() };
}

/**
 * Stores a set or hash, which takes a delete and then writes. So a record that is the same already is
 * left in place, and one whose replacement the store refuses is put back.
 */
export async function replaceRecord(store: RawStore, item: Item, expiry: Expiry): Promise<void> {
  const { key } = item;
  const types = (await store.exists(key)) ? (["value", "set", "hash"] as const) : [];
  const read = (type: (typeof types)[number]): Promise<Item[]> =>
    readRecord(store, key, type).catch((error: unknown) => (isUncarriable(error) ? [] : Promise.reject(error)));
  const [old] = (await Promise.all(types.map(read))).flat();
  if (old && isDeepStrictEqual({ ...old, expiresAt: 0 }, { ...item, expiresAt: 0 })) {
    if (await (expiry.ttlMs === undefined ? store.persist(key) : store.expire(key, expiry.ttlMs))) return;
  }
  try {
    await writeItem(store, item, expiry);
  } catch (error) {
    if (!isUncarriable(error)) throw error;
    const kept = old && expiryFor(old);
    await (old && kept && (kept.ttlMs ?? 1) > 0 ? writeItem(store, old, kept) : store.deleteMany([key]));
    throw error;
  }
}
