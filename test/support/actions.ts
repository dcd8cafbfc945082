// Random calls on a store, as data. Few keys, so that types collide and collections empty.

import fc from "fast-check";
import { bytes, KvError, shardedCounter } from "polykv";

const { constantFrom: pick, oneof, option, tuple, array, record } = fc;
const MAX = Number.MAX_SAFE_INTEGER;
const maybe = (arbitrary) => option(arbitrary, { nil: undefined, freq: 2 });
const some = (model) => record(model, { requiredKeys: [], noNullPrototype: true });

const plainKey = pick("a", "b", "{é}*[");
const name = pick(
  "",
  "a",
  "a\0",
  "ab",
  "b",
  "__proto__",
  "\ud7ff",
  "\uffff",
  "😀",
  "\u{10ffff}",
  "a name that is longer than a tag",
);
const key = oneof({ arbitrary: plainKey, weight: 3 }, { arbitrary: tuple(pick("a", "b"), name), weight: 2 });
const names = oneof(name, array(name, { maxLength: 4 }));
const value = pick(
  "",
  "x",
  "5",
  5,
  "05",
  "-0",
  "-1",
  "1e3",
  " 1",
  "0x10",
  "inf",
  "nan",
  0.5,
  MAX,
  -MAX,
  "9007199254740992",
  "\ufeffé",
  "\0",
  Uint8Array.of(0x35),
  Uint8Array.of(0xff, 0),
  Uint8Array.of(),
);
const amount = pick(0, 1, -1, 7, MAX, -MAX);
const score = pick(0, 0, 0, -0, 1, -1, 0.1, 0.2, 2 ** 53, 1e21, 1e308, -1e308, 5e-324, -5e-324, Infinity, -Infinity);
const expiry = pick(undefined, undefined, { ttlMs: 3_600_000 }, { ttlMs: 7_200_000 });
const keepable = oneof(expiry, pick({ ttlMs: "keep" }));
const fields = array(tuple(name, value), { maxLength: 3 }).map(Object.fromEntries);
const order = { reverse: fc.boolean(), limit: pick(0, 1, 2, 100) };
const bounds = (end) =>
  oneof(
    some({}),
    some({ gt: end, lte: end }),
    some({ gte: end, lt: end }),
    some({ gt: end, gte: end, lt: end, lte: end }),
  );
const nameRange = oneof(bounds(name), some({ prefix: name, gt: name }));
const both = (first, second) => tuple(first, some(second)).map((parts) => Object.assign({}, ...parts));
const call = (method, ...args) => tuple(pick(method), ...args);

const sharedWrites = [
  call("set", key, value, expiry),
  call("setNX", key, value, expiry),
  call("setXX", key, value, keepable),
  call("compareAndSwap", key, maybe(value), maybe(value), keepable),
  call("delete", key),
  call("incrBy", key, amount, expiry),
  call("sAdd", plainKey, names, expiry),
  call("sRem", plainKey, names),
  call("hSet", plainKey, fields, expiry),
  call("hSetNX", plainKey, name, value),
  call("hDel", plainKey, names),
  call("zAdd", plainKey, name, score, some({ value })),
  call("zRem", plainKey, name),
];
const step = oneof(
  ...sharedWrites,
  call("check", key, maybe(value)),
  call("deleteXX", key),
  call("zAddNX", plainKey, name, score, some({ value })),
);
const txStep = oneof(
  call("get", key),
  call("getMany", array(key, { maxLength: 3 })),
  call("set", key, value, expiry),
  call("delete", key),
  call("range", plainKey, both(nameRange, order)),
);

/** Calls that send all their commands at once. */
export const simpleAction = oneof(
  ...sharedWrites,
  call("set", tuple(pick("a"), name), value, expiry),
  call("zAdd", pick("a"), name, score, some({ value })),
  call("incrBy", pick("a"), amount),
  call("get", key),
  call("exists", key),
  call("ttl", key),
  call("expire", key, pick(3_600_000)),
  call("persist", key),
  call("sMembers", plainKey),
  call("sIsMember", plainKey, name),
  call("hIncrBy", plainKey, name, amount),
  call("hGet", plainKey, name),
  call("hGetAll", plainKey),
  call("zScore", plainKey, name),
  call("zIncrBy", plainKey, name, score),
  call(
    "zRangeByScore",
    plainKey,
    both(bounds(score), { ...order, withValues: fc.boolean(), after: record({ score, member: name }) }),
  ),
  call("zRangeByLex", plainKey, both(nameRange, { ...order, withValues: fc.boolean() })),
  call("zCount", plainKey, bounds(score)),
  call("zLexCount", plainKey, nameRange),
  call("zClear", plainKey),
  call("deleteRange", plainKey, nameRange),
  call("getMany", array(key, { maxLength: 4 }), some({ snapshot: fc.boolean() })),
  call("setMany", array(tuple(key, value), { maxLength: 4 }), expiry),
  call("deleteMany", array(key, { maxLength: 3 })),
  { arbitrary: call("atomicWrite", array(step, { maxLength: 4 })), weight: 5 },
);

/** Any call. */
export const action = oneof(
  { arbitrary: simpleAction, weight: 36 },
  { arbitrary: call("lapse", key), weight: 3 },
  { arbitrary: call("range", plainKey, both(nameRange, order)), weight: 2 },
  { arbitrary: call("transaction", array(txStep, { maxLength: 5 }), maybe(array(key, { maxLength: 2 }))), weight: 2 },
  call("batch", array(simpleAction, { maxLength: 6 })),
  call("update", key, maybe(value), keepable),
  call("sharded", plainKey, amount),
  call("checksum", plainKey, nameRange),
  oneof(call("lock", key, fc.boolean()), call("deletePrefix", pick("a", "{é}*", "?"))),
);

/** Calls that between them show all that a store holds. */
export const inspection = [
  ["scan"],
  ...["a", "b", "{é}*["].flatMap((each) => [
    ["get", each],
    ["ttl", each],
    ["sMembers", each],
    ["hGetAll", each],
    ["zRangeByScore", each, { withValues: true }],
    ["range", each],
  ]),
];

const asBytes = { encode: (given) => (typeof given === "number" ? String(given) : given), decode: bytes.decode };

const special = {
  // In hours, so that backends agree.
  ttl: async (store, target) => Math.round(((await store.ttl(target)) ?? -3_600_000) / 3_600_000),
  range: (store, ...args) => store.range(...args).toArray(),
  scan: async (store) =>
    [...new Set((await store.scan().toArray()).map((found) => `${found.type} ${found.key}`))].sort(),
  atomicWrite: (store, steps) =>
    steps.reduce((write, [method, ...args]) => write[method](...args), store.atomicWrite()).exec(),
  batch: (store, actions) => store.batch((queued) => actions.map((each) => outcomeOf(queued, each))),
  update: (store, target, next, options) => store.update(target, () => next, options),
  async sharded(store, target, added) {
    // One shard, as more would be chosen at random.
    const counter = shardedCounter(store, target, { shards: 1 });
    await counter.add(added);
    return counter.value();
  },
  async lapse(store, target) {
    const existed = await store.expire(target, 1);
    if (existed) await new Promise((resolve) => setTimeout(resolve, 4));
    return existed;
  },
  transaction: (store, steps, lock) =>
    store.transaction(
      async (tx) => {
        const results = [];
        for (const [method, ...args] of steps)
          results.push(await (method === "range" ? tx.range(...args).toArray() : tx[method](...args)));
        return results;
      },
      { lock },
    ),
  async lock(store, target, extend) {
    await using lock = await store.lock(target, { ttlMs: 60_000 });
    const second = await store.lock(target, { ttlMs: 60_000 }).catch((error) => error.code);
    return [Number.isSafeInteger(lock.token), second, extend && (await lock.extend(60_000))];
  },
};

/** Starts the call at once, and resolves to its result or its error's code. */
export function outcomeOf(store, [method, ...args]) {
  const view = store.as(asBytes);
  return (special[method]?.(view, ...args) ?? view[method](...args)).then(
    (result) => ({ result }),
    (error) => {
      if (!(error instanceof KvError)) throw error;
      return { code: error.code, index: error.index };
    },
  );
}

export async function oneByOne(store, actions) {
  const outcomes = [];
  for (const each of actions) outcomes.push([each[0], await outcomeOf(store, each)]);
  return outcomes;
}

/** A fixed seed, unless POLYKV_TEST_SEED gives another. POLYKV_TEST_RUNS multiplies the runs. */
export function runs(count) {
  return {
    seed: Number(process.env.POLYKV_TEST_SEED ?? 1),
    numRuns: count * Number(process.env.POLYKV_TEST_RUNS ?? 1),
  };
}
