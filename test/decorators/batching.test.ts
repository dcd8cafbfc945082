import { batching, createStore, memory } from "polykv";
import { faults } from "polykv/faults";
import { expect, test } from "vitest";
import { backendNames, emptyStore } from "../support/backends.js";
import { codeOf, sleep, spy, times } from "../support/helpers.js";

function batched(options, ...inside) {
  const seen = spy();
  return { runs: seen.runs, store: createStore(memory()).with(...inside, seen, batching(options)) };
}

test("a tick's calls travel together, equal reads once, and increments and sets of one key as one", async () => {
  const { store, runs } = batched();
  const results = await Promise.all([
    store.get("a"),
    store.get("a"),
    store.incrBy("a", 2),
    store.set("b", 1),
    store.incrBy("a", -5),
    store.set("b", 2),
    store.get("a"),
    store.get("b"),
  ]);
  expect(results).toEqual([undefined, undefined, 2, undefined, -3, undefined, "-3", "2"]);
  expect(runs).toEqual([["get", "incrBy", "set", "get", "get"]]);
});

test("reads that differ only by an infinity are not taken for equal", async () => {
  const { store } = batched();
  await store.zAdd("z", "m", 0);
  expect(await Promise.all([store.zCount("z", { gte: -Infinity }), store.zCount("z", { gte: Infinity })])).toEqual([
    1, 0,
  ]);
});

test.each(backendNames)("on %s, folded increments overflow just where single ones would", async (name) => {
  const store = (await emptyStore(name)).with(batching());
  const MAX = Number.MAX_SAFE_INTEGER;
  for (const add of [
    (amount) => store.incrBy("k", amount),
    (amount) => store.incrBy(["k", "n"], amount),
    (amount) => store.hIncrBy("h", "f", amount),
  ]) {
    const fold = (amounts) => Promise.all(amounts.map((amount) => add(amount).catch((error) => error.code)));
    expect(await fold([MAX, MAX, -MAX, -MAX, -MAX, 5])).toEqual([MAX, "OVERFLOW", 0, -MAX, "OVERFLOW", 5 - MAX]);
    expect(await fold([-6, MAX, MAX - 5, 1])).toEqual(["OVERFLOW", 5, MAX, "OVERFLOW"]);
  }
});

test.each(backendNames)(
  "on %s, equal and unequal increments of several keys fold to what single ones give",
  async (name) => {
    const MAX = Number.MAX_SAFE_INTEGER;
    const cases = [
      { start: undefined, amounts: [3, 3, 3] },
      { start: 10, amounts: [1, 2, 1] },
      { start: MAX - 7, amounts: [3, 3, 3, 3] },
      { start: 7 - MAX, amounts: [-3, -3, -3, -3] },
      { start: MAX, amounts: [1, 1] },
      { start: -MAX, amounts: [MAX, MAX, MAX] },
      { start: MAX - 2 ** 52, amounts: [2 ** 52 - 1, 2 ** 52 - 1] },
      { start: "text", amounts: [1, 1] },
      { start: undefined, amounts: [0, 0] },
    ];
    const play = async (store, indexes, options, inTurn = false) => {
      const keys = indexes.map((index) => `k${index}`);
      for (const index of indexes) {
        const { start } = cases[index];
        await (start === undefined ? store.delete(`k${index}`) : store.set(`k${index}`, start));
      }
      const totals = [];
      for (const index of indexes) {
        for (const amount of cases[index].amounts) {
          totals.push(store.incrBy(`k${index}`, amount, options).catch((error) => error.code));
          if (inTurn) await totals.at(-1);
        }
      }
      return { totals: await Promise.all(totals), values: await store.getMany(keys) };
    };
    const store = (await emptyStore(name)).with(batching());
    // Redis has one script for a write that travels alone, and another for a group.
    const groups = [[...cases.keys()], ...cases.map((_, index) => [index])];
    for (const options of [undefined, { ttlMs: 60_000 }]) {
      for (const indexes of groups)
        expect(await play(store, indexes, options)).toEqual(await play(createStore(memory()), indexes, options, true));
    }
  },
);

test("maxBatchSize cuts a batch, and windowMs widens it", async () => {
  const small = batched({ maxBatchSize: 2 });
  await Promise.all(times(5, (index) => small.store.get(`k${index}`)));
  expect(small.runs.map((run) => run.length)).toEqual([2, 2, 1]);
  const wide = batched({ windowMs: 50 });
  await Promise.all([wide.store.get("a"), sleep(1).then(() => wide.store.get("b"))]);
  expect(wide.runs).toEqual([["get", "get"]]);
});

test("a failed call fails no other, and each error names its own call", async () => {
  const { store } = batched({}, faults({ unavailable: 1, operations: ["hGetAll"] }));
  await store.set("text", "x");
  expect(
    await Promise.all([store.hGetAll("h"), store.incrBy("text", 1), store.get(""), store.get("text")].map(codeOf)),
  ).toEqual(["UNAVAILABLE", "NOT_AN_INTEGER", "INVALID_ARGUMENT", "ok"]);
});

test("views that apply one batching() share its batches, and close waits for them", async () => {
  const seen = spy();
  const root = createStore(memory()).with(seen);
  const shared = batching({ windowMs: 5 });
  const totals = Promise.all([root.with(shared).incrBy("n", 1), root.with(shared).incrBy("n", 1)]);
  await root.close();
  expect([await totals, seen.runs]).toEqual([[1, 2], [["incrBy"]]]);
});
