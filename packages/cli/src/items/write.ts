import { createStore, type Expiry, limits } from "@polykv/core";
import { payloadBytes } from "@polykv/core/backend";
import { type Item, type RawStore, raw } from "./item.js";

/** Stores an item, replacing a record whole. The store must keep the order of calls on one key. */
export function writeItem(store: RawStore, item: Item, expiry: Expiry): Promise<unknown> {
  const { key } = item;
  switch (item.type) {
    case "value":
      return store.set(key, item.value, expiry);
    case "entry":
      return store.set([key, item.name], item.value, expiry);
    case "member":
      return store.zAdd(key, item.member, item.score, { value: item.value });
    case "set":
      return allDone([
        store.deleteMany([key]),
        ...inWrites(item.members, Infinity).map((members) => store.sAdd(key, members, expiry)),
      ]);
    case "hash": {
      const parts = inWrites(Object.entries(item.fields), limits.fieldsPerWrite);
      return allDone([
        store.deleteMany([key]),
        ...parts.map((fields) => store.hSet(key, Object.fromEntries(fields), expiry)),
      ]);
    }
  }
}

/** A store that checks its arguments as any does, and sends them nowhere. */
const rehearsal = createStore({
  source: { system: "rehearsal", now: Date.now },
  context: {},
  run: (calls) => calls.map(() => Promise.resolve()),
  close: () => Promise.resolve(),
}).as(raw);

/** Rejects if a store would refuse the item, so that it is found out before a record is half replaced. */
export function checkItem(item: Item): Promise<unknown> {
  return writeItem(rehearsal, item, {});
}

/** A set or hash can have grown past what one write adds. */
function inWrites<T>(parts: readonly T[], most: number): T[][] {
  const writes: T[][] = [];
  let room = 0;
  for (const part of parts) {
    const bytes = payloadBytes(part);
    if (writes.length === 0 || bytes > room || writes.at(-1)?.length === most) {
      writes.push([]);
      room = limits.recordBytes;
    }
    writes.at(-1)?.push(part);
    room -= bytes;
  }
  return writes;
}

async function allDone(writes: readonly Promise<void>[]): Promise<unknown> {
  await Promise.allSettled(writes);
  return Promise.all(writes);
}
