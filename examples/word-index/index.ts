import type { Occurrence } from "./words.js";

/** All that the index needs of a store. */
export interface IndexStore {
  incrBy(key: string, amount: number): Promise<number>;
  set(key: string, value: string): Promise<unknown>;
}

/** Counts each word, and files its position under its running total. Resolves to the number of words. */
export async function indexWords(
  store: IndexStore,
  words: IterableIterator<Occurrence>,
  workers: number,
): Promise<number> {
  let total = 0;
  // The workers draw from one iterator.
  async function work(): Promise<void> {
    for (const { word, position } of words) {
      const count = await store.incrBy(`count:${word}`, 1);
      await store.set(`at:${word}:${count}`, position);
      total++;
    }
  }
  await Promise.all(Array.from({ length: workers }, work));
  return total;
}
