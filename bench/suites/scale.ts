import { Redis } from "ioredis";
import { createStore, memory, type Store } from "polykv";
import { redis } from "polykv/redis";
import { load, loadSortedSet, nameAt, scattered } from "../load.js";
import { callers, type Round, race, VALUE } from "../race.js";
import { times } from "../report.js";
import { heapBytes, redisUrl, send } from "../suite.js";

const SIZES = [100_000, 1_000_000] as const;

const CALLS: Record<string, (store: Store, index: number) => Promise<unknown>> = {
  get: (store, index) => store.get(nameAt(index)),
  set: (store, index) => store.set(nameAt(index), VALUE),
  zAdd: (store, index) => store.zAdd("z", nameAt(index), index),
  zScore: (store, index) => store.zScore("z", nameAt(index)),
  "zRangeByScore of 20": (store, index) => store.zRangeByScore("z", { gte: index, limit: 20 }),
  zCount: (store, index) => store.zCount("z", { gte: index }),
};

/** How much longer each call takes on the larger store, and how much more memory that needs. */
async function measure(open: (size: number) => Store, usedBytes: () => Promise<number>): Promise<string[]> {
  const loaded: { store: Store; size: number; bytes: number }[] = [];
  for (const size of SIZES) {
    const before = await usedBytes();
    const store = open(size);
    await load(store, size, (view, index) => view.set(nameAt(index), VALUE));
    await loadSortedSet(store, "z", size);
    loaded.push({ store, size, bytes: (await usedBytes()) - before });
  }
  const [small, large] = loaded as [(typeof loaded)[0], (typeof loaded)[0]];
  const ratios: number[] = [];
  for (const call of Object.values(CALLS)) {
    const on = ({ store, size }: typeof small): Round => callers(1, 30, (turn) => call(store, scattered(turn, size)));
    const rates = await race({ small: on(small), large: on(large) });
    ratios.push(rates.small.median / rates.large.median);
  }
  await Promise.all(loaded.map(({ store }) => store.close()));
  return [...ratios.map((ratio) => times(ratio) + (ratio > 2 ? ", missed" : "")), times(large.bytes / small.bytes)];
}

const admin = new Redis(redisUrl);
await admin.flushall("SYNC");
const onMemory = await measure(
  () => createStore(memory()),
  async () => heapBytes(),
);
const onRedis = await measure(
  (size) => createStore(redis({ url: `${redisUrl}/${size === SIZES[0] ? 1 : 2}` })),
  async () => Number(/used_memory:(\d+)/.exec(await admin.info("memory"))?.[1]),
);
await admin.flushall("SYNC");
admin.disconnect();

send({
  table: [
    "Ten times the data: 1,000,000 keys and members against 100,000 (target: at most 2× the time)",
    ["backend", ...Object.keys(CALLS), "memory"],
    [
      ["memory", ...onMemory],
      ["Redis", ...onRedis],
    ],
  ],
});
