import { type Item, idOf } from "../layout.js";

const CAPACITY = 10_000;

/**
 * The scores that this store last wrote or saw. The index key is made from the score, so ADD cannot
 * serve: an increment is a compare-and-swap, and a good guess saves it a failed write.
 */
export class KnownScores {
  // Two generations bound it, with no upkeep for each use.
  #recent = new Map<string, number>();
  #older = new Map<string, number>();

  /** Undefined guesses that the member is absent. */
  guess(key: Item): number | undefined {
    const id = idOf(key);
    return this.#recent.get(id) ?? this.#older.get(id);
  }

  note(key: Item, score: number | undefined): void {
    const id = idOf(key);
    this.#older.delete(id);
    if (score === undefined) this.#recent.delete(id);
    else if (this.#recent.set(id, score).size >= CAPACITY / 2) [this.#older, this.#recent] = [this.#recent, new Map()];
  }
}
