import type { Store } from "polykv";
import { normalise } from "./words.js";

/** A word's positions as line:column, in the order of the text. */
export async function lookUp(store: Store, asked: string): Promise<string[]> {
  const word = normalise(asked);
  const count = Number((await store.get(`count:${word}`)) ?? 0);
  const positions = await store.getMany(Array.from({ length: count }, (_, index) => `at:${word}:${index + 1}`));
  return positions
    .filter((position) => position !== undefined)
    .sort(new Intl.Collator("en", { numeric: true }).compare);
}
