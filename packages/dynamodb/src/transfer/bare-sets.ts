import { groupBy } from "@polykv/core/backend";
import type { Item, Piece, Place } from "@polykv/core/internal";
import { WRITES_PER_BATCH } from "../transport/batch-writes.js";

const MOST_REMEMBERED = 10_000;

/**
 * Knows the sorted sets in which no member has a value. A member that comes without a value keeps the one it has,
 * which takes an update of its own. In these sets there is none to keep, so members can be put in batches.
 */
export class BareSets {
  readonly #read: (place: Place) => Promise<Piece>;
  readonly #known = new Map<string, Promise<boolean>>();

  constructor(read: (place: Place) => Promise<Piece>) {
    this.#read = read;
  }

  /** The bare sets among those that these items are about to be written to. It asks only where that saves requests. */
  async among(items: readonly Item[]): Promise<Set<string>> {
    if (this.#known.size > MOST_REMEMBERED) this.#known.clear();
    const sets = groupBy(
      items.filter(({ type }) => type === "member"),
      ({ key }) => key,
    );
    for (const [key, members] of sets) {
      if (!this.#known.has(key) && members.length < WRITES_PER_BATCH) continue;
      this.#known.set(
        key,
        members.some(hasValue) ? Promise.resolve(false) : (this.#known.get(key) ?? this.#isBare(key)),
      );
    }
    const keys = [...sets.keys()];
    const answers = await Promise.all(keys.map((key) => this.#known.get(key)));
    return new Set(keys.filter((_key, index) => answers[index]));
  }

  async #isBare(key: string): Promise<boolean> {
    for (let place: Place | undefined = { key, space: "sortedSet" }; place; ) {
      const piece: Piece = await this.#read(place);
      if (piece.items.some(hasValue)) return false;
      place = piece.next;
    }
    return true;
  }
}

function hasValue(item: Item): boolean {
  return item.type === "member" && item.value !== undefined;
}
