import type { Expiry, Store } from "@polykv/core";

/** Undoes an increment. If the counter was reset or has expired since, it is not left below zero. */
export async function giveBack(store: Store, key: string, amount: number, expiry: Expiry): Promise<void> {
  const total = await store.incrBy(key, -amount, expiry);
  if (total < 0) await store.incrBy(key, Math.min(amount, -total), expiry);
}
