// fast-check's scheduler decides when each call reaches the data, and when its reply comes back.

import fc from "fast-check";
import { batching, caching, createStore, KvError, memory, namespace, profiling } from "polykv";
import { waves } from "polykv/backend";
import { expect, test } from "vitest";
import { inspection, oneByOne, outcomeOf, runs, simpleAction } from "../support/actions.js";

const tick = () => new Promise(setImmediate);

/** A backend that keeps no more order than it must: only that of conflicting calls within one run. */
function scheduled(scheduler, fateOf = () => "fine") {
  const inner = memory();
  async function deliver(call) {
    await scheduler.schedule(Promise.resolve(), "request");
    const fate = fateOf(call);
    const [outcome] = fate === "unavailable" ? [] : await Promise.allSettled(inner.run([call]));
    await scheduler.schedule(Promise.resolve(), "reply");
    if (fate !== "fine") throw new KvError(fate.toUpperCase(), "injected");
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  }
  const run = (calls) => {
    const results = new Map();
    let before = Promise.resolve();
    for (const wave of waves(calls)) {
      for (const call of wave)
        results.set(
          call,
          before.then(() => deliver(call)),
        );
      before = Promise.allSettled(wave.map((call) => results.get(call)));
    }
    return calls.map((call) => results.get(call));
  };
  return { backend: { ...inner, run }, data: createStore(inner) };
}

/** Lets one scheduled step go, if there is one. */
async function step(scheduler) {
  await tick();
  if (scheduler.count() > 0) await scheduler.waitNext(1);
}

async function finish(scheduler, promises) {
  let done = false;
  const all = Promise.all(promises).finally(() => {
    done = true;
  });
  while (!done) await step(scheduler);
  return all;
}

/** Each kind of data holds a number that every write raises, so an older one is a stale one. */
const KINDS = [
  { write: (store) => store.incrBy("k", 1), read: (store) => store.get("k") },
  {
    write: (store) => store.atomicWrite().incrBy(["k", "n"], 1).exec(),
    read: async (store) => (await store.getMany([["k", "n"]]))[0],
  },
  { write: (store) => store.hIncrBy("h", "f", 1), read: async (store) => (await store.hGetAll("h")).f },
  { write: (store) => store.zIncrBy("k", "m", 1), read: async (store) => (await store.zRangeByScore("k"))[0]?.score },
];

const STACKS = {
  caching: () => [caching({ ttlMs: Infinity })],
  "caching outside batching": () => [batching(), caching({ ttlMs: Infinity })],
  "batching between two caches": () => [caching({ ttlMs: Infinity }), batching(), caching({ ttlMs: Infinity })],
  "a cache between two batchers": () => [batching({ maxBatchSize: 2 }), caching({ ttlMs: Infinity }), batching()],
  "a small cache inside batching": () => [caching({ ttlMs: Infinity, maxEntries: 2 }), batching({ maxBatchSize: 3 })],
};

const event = fc.record({
  kind: fc.constantFrom(...KINDS),
  writes: fc.integer({ min: 0, max: 2 }).map((draw) => draw === 0),
  steps: fc.nat(4),
});
const fates = fc.infiniteStream(fc.constantFrom(...Array(10).fill("fine"), "unavailable", "uncertain"));

test.each(Object.keys(STACKS))("%s never serves what a settled write replaced", async (name) => {
  const property = fc.asyncProperty(
    fc.scheduler(),
    fc.array(event, { minLength: 20, maxLength: 40 }),
    fates,
    async (scheduler, events, fate) => {
      const { backend, data } = scheduled(scheduler, () => fate.next().value);
      const store = createStore(backend).with(...STACKS[name]());
      const floors = new Map();
      const stale = [];
      const calls = [];
      for (const { kind, writes, steps } of events) {
        const floor = floors.get(kind) ?? 0;
        // The least that the data holds once this write has settled.
        const raise = (error) => error?.code !== "UNAVAILABLE" && floors.set(kind, (floors.get(kind) ?? 0) + 1);
        const check = (seen = 0) => Number(seen) < floor && stale.push({ seen, floor });
        calls.push(writes ? kind.write(store).then(() => raise(), raise) : kind.read(store).then(check, () => {}));
        for (let taken = 0; taken < steps; taken++) await step(scheduler);
      }
      await finish(scheduler, calls);
      expect(stale).toEqual([]);
      for (const kind of KINDS) expect(Number((await kind.read(data)) ?? 0)).toBe(floors.get(kind) ?? 0);
    },
  );
  await fc.assert(property, runs(150));
});

test("batching gives the results of the same calls made one by one", async () => {
  const calls = fc.array(fc.tuple(simpleAction, fc.constantFrom(0, 0, 0, 1, 3)), { minLength: 10, maxLength: 40 });
  const property = fc.asyncProperty(
    fc.scheduler(),
    calls,
    fc.constantFrom(Infinity, 2, 5),
    async (scheduler, made, maxBatchSize) => {
      const { backend, data } = scheduled(scheduler);
      const store = createStore(backend).with(batching({ maxBatchSize }));
      const outcomes = [];
      for (const [action, steps] of made) {
        outcomes.push(outcomeOf(store, action).then((outcome) => [action[0], outcome]));
        for (let taken = 0; taken < steps; taken++) await step(scheduler);
      }
      const actual = [...(await finish(scheduler, outcomes)), ...(await oneByOne(data, inspection))];
      expect(actual).toStrictEqual(
        await oneByOne(createStore(memory()), [...made.map(([action]) => action), ...inspection]),
      );
    },
  );
  await fc.assert(property, runs(300));
});

test("any stack of decorators, repeats included, gives the results of one by one while time passes", async () => {
  const MAKERS = [
    () => batching(),
    () => batching({ maxBatchSize: 1 }),
    () => caching({ ttlMs: Infinity }),
    () => caching({ ttlMs: Infinity, maxEntries: 2 }),
    () => namespace("n"),
    () => profiling(),
  ];
  const stack = fc.array(fc.constantFrom(...MAKERS), { minLength: 2, maxLength: 5 });
  const reads = inspection.filter(([method]) => !["scan", "range"].includes(method));
  const ticks = fc.array(fc.array(fc.oneof(simpleAction, fc.constantFrom(...reads)), { maxLength: 10 }), {
    minLength: 6,
  });
  const property = fc.asyncProperty(stack, ticks, async (makers, made) => {
    let now = 0;
    const [root, reference] = [0, 1].map(() => createStore(memory({ now: () => now })));
    const store = root.with(...makers.map((make) => make()));
    for (const actions of made) {
      const actual = await Promise.all(actions.map(async (action) => [action[0], await outcomeOf(store, action)]));
      expect(actual).toStrictEqual(await oneByOne(reference, actions));
      now += 2_400_000;
    }
  });
  await fc.assert(property, runs(300));
});
