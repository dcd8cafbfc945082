import { batching, caching, createStore, eventuallyConsistent, memory, namespace } from "polykv";
import { isWrite } from "polykv/backend";
import { faults } from "polykv/faults";
import { expect, test } from "vitest";
import { codeOf, execute, program, sleep, spy, times } from "../support/helpers.js";

function cached(options = { ttlMs: Infinity }, ...inside) {
  const clock = { now: 0 };
  const other = createStore(memory({ now: () => clock.now }));
  const [seen, cache] = [spy(), caching(options)];
  return { clock, other, cache, runs: seen.runs, store: other.with(...inside, seen, cache) };
}

test("answers misses, values, sets, hashes and sorted-set pages without asking again", async () => {
  const { store, cache, runs } = cached();
  await store.batch((view) => [
    view.set("v", 1),
    view.sAdd("s", "m"),
    view.hSet("h", { f: 1 }),
    view.zAdd("z", "m", 1),
  ]);
  const read = () =>
    Promise.all([
      store.get("none"),
      store.get("v"),
      store.sMembers("s"),
      store.hGetAll("h"),
      store.zRangeByScore("z"),
      store.zScore("z", "m"),
    ]);
  const first = await read();
  const sent = runs.length;
  expect([await read(), runs.length, cache.stats()]).toEqual([first, sent, { hits: 6, misses: 6, entries: 6 }]);
});

test("sees other writers after ttlMs by either clock, or after invalidate or clear", async () => {
  const { store, other, cache, clock } = cached({});
  const seenAfter = async (value, act) => {
    await other.set("k", value);
    const before = await store.get("k");
    await act();
    return [before, await store.get("k")];
  };
  await store.get("k");
  expect(await seenAfter("a", () => Object.assign(clock, { now: 1_000 }))).toEqual([undefined, "a"]);
  expect(await seenAfter("b", () => cache.invalidate("k"))).toEqual(["a", "b"]);
  expect(await seenAfter("c", () => cache.clear())).toEqual(["b", "c"]);

  const brief = other.with(caching({ ttlMs: 5 }));
  await brief.get("k");
  await other.set("k", "d");
  await sleep(10);
  expect(await brief.get("k")).toBe("d");
});

test("no entry outlives its key's expiry, nor does a shared read", async () => {
  const { store, other, clock } = cached();
  await Promise.all([
    other.set("k", "v", { ttlMs: 100 }),
    other.sAdd("s", "m", { ttlMs: 100 }),
    other.set("shared", "v", { ttlMs: 100 }),
  ]);
  expect([await store.get("k"), await store.sMembers("s")]).toEqual(["v", ["m"]]);
  const early = store.get("shared");
  clock.now = 100;
  expect(await Promise.all([early, store.get("shared"), store.get("k"), store.sMembers("s")])).toEqual([
    "v",
    undefined,
    undefined,
    [],
  ]);
});

test("errors are never cached", async () => {
  const operations = ["get"];
  const { store } = cached(undefined, faults({ unavailable: 1, operations }));
  expect(await Promise.all([store.get("k"), store.get("k")].map(codeOf))).toEqual(["UNAVAILABLE", "UNAVAILABLE"]);
  operations.pop();
  expect(await codeOf(store.get("k"))).toBe("ok");
});

test("an UNCERTAIN write that lands late is not hidden", async () => {
  const { store, other } = cached(undefined, faults({ uncertain: 1, operations: ["set"] }));
  expect(await codeOf(store.set("k", "late"))).toBe("UNCERTAIN");
  await other.delete("k");
  await store.get("k");
  await other.set("k", "late");
  expect(await store.get("k")).toBe("late");
});

test("eventually consistent reads never answer strong ones, on either side of the cache", async () => {
  for (const inside of [true, false]) {
    const { store, other, cache } = cached();
    const weak = inside ? other.with(eventuallyConsistent(), cache) : store.with(eventuallyConsistent());
    await weak.get("k");
    await other.set("k", "v");
    expect([await weak.get("k"), await store.get("k")]).toEqual([undefined, "v"]);
  }
});

test("update, transactions and snapshots bypass it, also behind a batcher", async () => {
  const { store, other } = cached();
  const view = store.with(batching());
  await view.get("k");
  await other.set("k", "v");
  const reads = [
    view.get("k"),
    view.update("k", () => undefined),
    view.transaction((tx) => tx.get("k"), { attempts: 1 }),
    view.getMany(["k"], { snapshot: true }),
  ];
  expect(await Promise.all(reads)).toEqual([undefined, "v", "v", ["v"]]);
});

test("one cache keeps namespaces apart, and refuses a second store", async () => {
  const { store, other, cache } = cached();
  const [a, b] = ["a", "b"].map((name) => other.with(namespace(name), cache));
  await a.set("k", "of a");
  expect([await a.get("k"), await b.get("k")]).toEqual(["of a", undefined]);
  await store.set("a:k", "new");
  expect(await a.get("k")).toBe("new");
  await other.set("b:k", "of b");
  cache.invalidate("k");
  expect(await b.get("k")).toBe("of b");
  expect(() => createStore(memory()).with(cache)).toThrow("serves another store");
});

test("keeps within maxEntries and maxBytes", async () => {
  for (const options of [{ maxEntries: 9 }, { maxBytes: 100_000 }]) {
    const { store, cache } = cached({ ttlMs: Infinity, ...options });
    const keys = times(50, (index) => `k${index}`);
    await store.setMany(keys.map((key) => [key, "x".repeat(10_000)]));
    for (const key of keys) await store.get(key);
    await sleep(0);
    expect(cache.stats().entries).toBe(9);
  }
});

test("a million distinct keys leave the cache's and the profiler's memory bounded", async () => {
  const source = `
    import { caching, createStore, memory, profiling } from "polykv";
    const [cache, profiler] = [caching({ ttlMs: Infinity }), profiling()];
    const store = createStore(memory()).with(cache, profiler);
    const heap = [];
    for (let start = 0; start < 1_000_000; start += 500) {
      await Promise.all([store.get("hot"), store.getMany(Array.from({ length: 500 }, (_, index) => "key:" + (start + index)))]);
      if (start === 100_000 || start === 999_500) { gc(); heap.push(process.memoryUsage().heapUsed); }
    }
    console.log(JSON.stringify({ growth: heap[1] - heap[0], entries: cache.stats().entries, hottest: profiler.report().hotKeys[0] }));`;
  const { stdout, stderr } = await execute("node", program(source, "--expose-gc", "--min-semi-space-size=64"));
  const { growth, ...rest } = JSON.parse(stdout || stderr);
  expect(rest).toEqual({ entries: 10_000, hottest: { key: "hot", count: 2_000 } });
  expect(growth).toBeLessThan(3_000_000);
});

test("a read that joins another never sees a write queued behind it", async () => {
  for (const inside of [[], [batching()]]) {
    const { store, other, clock } = cached(undefined, ...inside);
    await other.set("k", "old", { ttlMs: 10 });
    const early = store.get("k");
    clock.now = 10;
    const [joined] = await store.batch((view) => [view.get("k"), view.set("k", "future")]);
    expect([joined, await early]).toEqual([undefined, inside.length > 0 ? undefined : "old"]);
  }
});

test("a read does not join one whose key expired between its value and its ttl", async () => {
  const clock = { now: 0 };
  const lapsing = (inner) => ({
    ...inner,
    run: (calls) => calls.flatMap((call) => [inner.run([call]), clock.now++][0]),
  });
  const root = createStore(memory({ now: () => clock.now }));
  await root.set("k", "old", { ttlMs: 1 });
  const store = root.with(lapsing, caching({ ttlMs: Infinity }));
  expect(await Promise.all([store.get("k"), store.get("k")])).toEqual(["old", undefined]);
});

test("a request's cache over a shared one asks the backend nothing, and keeps to the key's expiry", async () => {
  const { store, other, runs, clock } = cached();
  await other.set("k", "v", { ttlMs: 100 });
  const views = times(3, () => store.with(caching({ ttlMs: Infinity })));
  for (const view of views) expect(await view.get("k")).toBe("v");
  expect(runs).toEqual([["get", "ttl"]]);
  clock.now = 100;
  expect(await views[2].get("k")).toBeUndefined();
});

test("invalidate takes the program's key, also where a namespace wraps the cache", async () => {
  const { store, other, cache } = cached();
  const view = store.with(namespace("a"));
  await view.get("k");
  await other.set("a:k", "v");
  cache.invalidate("k");
  expect(await view.get("k")).toBe("v");
});

test("after a write, it does not trust a replica; nor does deletePrefix", async () => {
  const asked = [];
  const listing = (inner) => ({
    ...inner,
    run(calls) {
      for (const { command, context } of calls)
        if (/get|scan/.test(command.op)) asked.push(context.consistency === "eventual");
      return inner.run(calls);
    },
  });
  const weak = cached(undefined, listing).store.with(eventuallyConsistent());
  await weak.set("written", 1);
  await Promise.all([weak.get("other"), weak.get("written"), weak.deletePrefix("x")]);
  expect(asked).toEqual([true, false, false]);
});

test("a batcher between two caches pairs no read with another's expiry", async () => {
  const { store, other, clock } = cached();
  const view = store.with(batching(), caching({ ttlMs: Infinity }));
  expect(await Promise.all([view.get("absent"), view.ttl("absent")])).toEqual([undefined, undefined]);
  await Promise.all([other.set("session", "v", { ttlMs: 100 }), other.set("lasting", "v")]);
  await store.get("lasting");
  await Promise.all([view.get("session"), view.get("lasting"), view.exists("session"), view.get("lasting")]);
  clock.now = 100;
  expect([await view.get("session"), await view.exists("session")]).toEqual([undefined, false]);
});

test("a removal also forgets what another writer had removed already", async () => {
  const { store, other } = cached();
  const view = store.with(namespace("a"));
  const read = () =>
    Promise.all([view.get("x:k"), view.get(["x:p", "n"]), view.zCount("x:z"), view.zCount("y"), view.get("kept")]);
  await view.batch((s) => [
    s.set("x:k", 1),
    s.set(["x:p", "n"], 1),
    s.zAdd("x:z", "m", 1),
    s.zAdd("y", "m", 1),
    s.set("kept", 1),
  ]);
  await read();
  await other.deletePrefix("");
  await Promise.all([view.deletePrefix("x:"), view.zTrim("y", 1)]);
  expect(await read()).toEqual([undefined, undefined, 0, 0, "1"]);
});

test("every read of a key written in the last minute is strong, however many keys were written", async () => {
  const weak = [];
  const listing = (inner) => ({
    ...inner,
    run(calls) {
      for (const { command, context } of calls)
        if (context.consistency === "eventual" && !isWrite(command)) weak.push(command.op);
      return inner.run(calls);
    },
  });
  const store = cached(undefined, listing).store.with(eventuallyConsistent());
  await store.setMany([
    ["first", 1],
    [["p", "n"], 1],
  ]);
  await Promise.all([store.ttl("first"), store.range("p").toArray(), store.scan().toArray()]);
  await store.setMany(times(11_000, (index) => [`k${index}`, 1]));
  await store.get("first");
  expect(weak).toEqual([]);
});
