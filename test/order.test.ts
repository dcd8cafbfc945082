// Calls that overlap: their order, and what contention among them costs.

import fc from "fast-check";
import { batching, createStore, memory, namespace, profiling } from "polykv";
import { describe, expect, test } from "vitest";
import { inspection, oneByOne, outcomeOf, runs, simpleAction } from "./support/actions.js";
import { backendNames, emptyStore, places, storeOn } from "./support/backends.js";
import { codeOf, sleep, tally, times } from "./support/helpers.js";
import { proxied } from "./support/proxied.js";

describe.each(["redis", "dynamodb"])("on %s", (name) => {
  test("calls that are not awaited give the results that they give one by one on memory", async () => {
    const root = await emptyStore(name);
    let round = 0;
    const calls = fc.array(fc.tuple(simpleAction, fc.constantFrom(0, 0, 0, 0, 1)), {
      minLength: 20,
      maxLength: 60,
      size: "max",
    });
    const property = fc.asyncProperty(calls, async (made) => {
      const store = root.with(namespace(String(round++)));
      const outcomes = [];
      for (const [action, pauses] of made) {
        outcomes.push(outcomeOf(store, action).then((outcome) => [action[0], outcome]));
        if (pauses) await sleep(0);
      }
      const reads = inspection.filter(([method]) => method !== "scan");
      const actual = [...(await Promise.all(outcomes)), ...(await oneByOne(store, reads))];
      expect(actual).toStrictEqual(
        await oneByOne(createStore(memory()), [...made.map(([action]) => action), ...reads]),
      );
    });
    await fc.assert(property, runs(name === "redis" ? 60 : 25));
  });

  test("each removal is counted once, whichever client makes it", async () => {
    const open = await places[name]();
    const stores = times(5, () => storeOn(open()));
    const sum = async (remove) =>
      (await Promise.all(stores.map(remove))).reduce((total, count) => total + Number(count), 0);
    for (let round = 0; round < 15; round++) {
      await stores[0].set("k", "v");
      expect(await sum((store) => store.delete("k"))).toBe(1);
    }
    await stores[0].batch((view) =>
      times(130, String).flatMap((each) => [view.zAdd("z", each, 1, { value: 1 }), view.set(["p", each], 1)]),
    );
    expect([await sum((store) => store.zClear("z")), await sum((store) => store.deleteRange("p"))]).toEqual([130, 130]);
  });
});

describe.each(backendNames)("on %s", (name) => {
  test("2,000 updates of one key all succeed, and so do 2,000 increments of one score", async () => {
    const store = await emptyStore(name);
    // On DynamoDB Local each update takes milliseconds.
    const count = name === "dynamodb" ? 300 : 2_000;
    await Promise.all(times(count, () => store.update("k", (current = "0") => Number(current) + 1)));
    const scores = await Promise.all(times(2_000, () => store.zIncrBy("z", "m", 1)));
    expect([await store.get("k"), scores]).toEqual([String(count), times(2_000, (index) => index + 1)]);
  });

  test("transactions that collide on one key all succeed", async () => {
    const store = await emptyStore(name);
    await Promise.all(
      times(100, () => store.transaction(async (tx) => tx.set("k", Number((await tx.get("k")) ?? 0) + 1))),
    );
    expect(await store.get("k")).toBe("100");
  });

  test("waiters get a lock in order, for two requests each", async () => {
    const profiler = profiling();
    const store = (await emptyStore(name)).with(profiler);
    const order = [];
    await Promise.all(
      times(200, async (index) => {
        const lock = await store.lock("l", { ttlMs: 60_000, waitMs: 80_000 });
        order.push(index);
        await sleep(index % 50 ? 0 : 150);
        await lock.release();
      }),
    );
    const requests = Object.values(profiler.report().requests).reduce((sum, { count }) => sum + count, 0);
    expect([order, requests]).toEqual([times(200, Number), 400]);
  });
});

test("a transform that waits for another update of its key holds nobody up for good", async () => {
  const store = createStore(memory());
  let isFirst = true;
  const result = await store.update("k", async (current = "") => {
    if (isFirst) {
      isFirst = false;
      await store.update("k", () => "inner ");
    }
    return `${current}outer`;
  });
  expect(result).toBe("inner outer");
});

describe("a hot key on DynamoDB", () => {
  const WORK = {
    set: (store, index) => store.set("k", index),
    "set and get": (store, index) => (index % 2 ? store.get("k") : store.set("k", index)),
    "incrBy and get": (store, index) => (index % 2 ? store.get("k") : store.incrBy("k", 1)),
    setNX: (store, index) => store.setNX("k", index),
    setXX: (store, index) => store.setXX("old", index),
    compareAndSwap: (store, index) => store.compareAndSwap("old", "v", index),
    delete: (store) => store.delete("old"),
    expire: (store) => store.expire("old", 60_000),
    sAdd: (store, index) => store.sAdd("k", String(index)),
    hSet: (store, index) => store.hSet("k", { [index]: 1 }),
    "hIncrBy of ten fields": (store, index) => store.hIncrBy("k", String(index % 10), 1),
    zIncrBy: (store) => store.zIncrBy("k", "m", 1),
    zAddGT: (store, index) => store.zAddGT("k", "m", index),
  };

  test.each(Object.keys(WORK))("takes 200 calls of %s in a few requests, with memory's results", async (name) => {
    const { store, proxy, direct } = await proxied("dynamodb");
    const reference = createStore(memory());
    await Promise.all([direct.set("old", "v"), reference.set("old", "v")]);
    const resultsOn = (each) => Promise.all(times(200, (index) => WORK[name](each, index)));
    expect(await resultsOn(store)).toEqual(await resultsOn(reference));
    expect(proxy.requests.length).toBeLessThanOrEqual(3);
  });

  test("takes increments that alternate between two fields in one request under batching", async () => {
    const { store, proxy } = await proxied("dynamodb");
    const batched = store.with(batching());
    await Promise.all(times(40, (index) => batched.hIncrBy("h", index % 2 ? "a" : "b", 1)));
    expect([proxy.names(), await store.hGetAll("h")]).toEqual([["UpdateItem"], { a: "20", b: "20" }]);
  });

  test("fails only the call that cannot be applied, of those that were joined", async () => {
    const { store } = await proxied("dynamodb");
    await store.hSet("h", { text: "x", large: "x".repeat(300_000) });
    const calls = (view) => [
      view.hIncrBy("h", "n", 1),
      view.hIncrBy("h", "text", 1),
      view.hSet("h", { more: "x".repeat(200_000) }),
      view.hSet("h", { small: 1 }),
    ];
    expect(tally(await store.batch((view) => calls(view).map(codeOf)))).toEqual({
      ok: 2,
      NOT_AN_INTEGER: 1,
      TOO_LARGE: 1,
    });
    expect(await store.hGetMany("h", ["n", "small"])).toEqual(["1", "1"]);
  });

  test("a beaten update goes on from the value that its failure showed", async () => {
    const { store, proxy, direct } = await proxied("dynamodb");
    await store.update("k", async (current) =>
      current ? `${current}, mine` : direct.set("k", "theirs").then(() => "mine"),
    );
    expect([proxy.names(), await direct.get("k")]).toEqual([["GetItem", "PutItem", "UpdateItem"], "theirs, mine"]);
  });
});
