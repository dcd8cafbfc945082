import type { Store } from "polykv";
import { VALUE } from "./race.js";

/** Names that sort as their numbers do. */
export function nameAt(index: number): string {
  return String(index).padStart(7, "0");
}

/** Makes `count` writes, a batch at a time. */
export async function load(
  store: Store,
  count: number,
  write: (store: Store, index: number) => Promise<unknown>,
): Promise<void> {
  for (let start = 0; start < count; start += 1_000) {
    await store.batch((view) =>
      Array.from({ length: Math.min(1_000, count - start) }, (_, index) => write(view, start + index)),
    );
  }
}

export function loadPartition(store: Store, partition: string, count: number): Promise<void> {
  return load(store, count, (view, index) => view.set([partition, nameAt(index)], VALUE));
}

export function loadSortedSet(store: Store, key: string, count: number): Promise<void> {
  return load(store, count, (view, index) => view.zAdd(key, nameAt(index), index));
}

/** An index below `count` that jumps about, so that no cache line is reused by luck. */
export function scattered(turn: number, count: number): number {
  return (turn * 7_919) % count;
}
