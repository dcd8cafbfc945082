import { caching, createStore, memory, profiling } from "polykv";
import { expect, test } from "vitest";
import { formatProfile } from "../../packages/decorators/src/profiling/format.js";
import { Histogram } from "../../packages/decorators/src/profiling/histogram.js";
import { codeOf, sleep, times } from "../support/helpers.js";

const counts = ({ operations }) =>
  Object.fromEntries(Object.entries(operations).map(([name, { count, errors }]) => [name, [count, errors]]));

test("counts each call once, where it sits", async () => {
  const [inside, outside] = [profiling(), profiling()];
  const store = createStore(memory()).with(inside, caching(), outside);
  await store.set("k", "text");
  for (let turn = 0; turn < 3; turn++) await store.get("k");
  await Promise.all([store.getMany(["a", "b", "c"]), store.update("u", () => 1), codeOf(store.incrBy("k", 1))]);
  await sleep(0);
  const others = { set: [1, 0], getMany: [1, 0], update: [1, 0], incrBy: [1, 1] };
  expect([counts(inside.report()), counts(outside.report())]).toEqual([
    { get: [1, 0], ...others },
    { get: [3, 0], ...others },
  ]);
  expect(outside.report().hotKeys[0]).toEqual({ key: "k", count: 5 });
  outside.reset();
  expect([outside.report(), outside.format()]).toEqual([
    { operations: {}, requests: {}, readUnits: 0, writeUnits: 0, hotKeys: [] },
    "no calls",
  ]);
});

test("has counted a call by the time that it resolves", async () => {
  const profiler = profiling();
  const store = createStore(memory()).with(profiler, caching());
  for (const [name, call] of Object.entries({
    get: () => store.get("k"),
    getMany: () => store.getMany(["a", "b"]),
    update: () => store.update("k", () => 1),
  })) {
    await call();
    expect(counts(profiler.report())[name]).toEqual([1, 0]);
  }
});

test("tells onSlow of slow calls only, and survives it", async () => {
  const slow = [];
  const onSlow = (call) => {
    slow.push(call);
    throw new Error("broken");
  };
  const store = createStore(memory()).with(profiling({ slowMs: 5, onSlow }), profiling({ slowMs: 60_000, onSlow }));
  expect(await store.update(["p", "n"], () => sleep(10, "v"))).toBe("v");
  expect(slow).toEqual([{ operation: "update", key: ["p", "n"], ms: expect.any(Number) }]);
});

test("percentiles are right to within 2%", () => {
  const histogram = new Histogram();
  for (const ms of times(1_000, (index) => index + 1)) histogram.add(ms);
  for (const fraction of [0.5, 0.99])
    expect(Math.abs(histogram.quantile(fraction) / (fraction * 1_000) - 1)).toBeLessThan(0.02);
});

test("formats a profile as aligned tables, the costliest rows first", () => {
  const profile = {
    operations: {
      set: { count: 3, errors: 1, totalMs: 9, p50Ms: 3, p99Ms: 4 },
      get: { count: 1_200, errors: 0, totalMs: 48, p50Ms: 0.04, p99Ms: 6.1 },
    },
    requests: { BatchGetItem: { count: 12, totalMs: 40.5 } },
    readUnits: 600,
    writeUnits: 2,
    hotKeys: [{ key: ["feed", "1"], count: 900 }],
  };
  expect(formatProfile(profile)).toBe(`operation  calls  errors  total ms  p50 ms  p99 ms
get        1,200       0     48.00    0.04    6.10
set            3       1      9.00    3.00    4.00

request       sent  total ms
BatchGetItem    12     40.50

capacity   units
read      600.00
write       2.00

hot key       uses
["feed","1"]   900`);
});

test("hot keys include those of a method's later steps", async () => {
  const profiler = profiling();
  await createStore(memory())
    .with(profiler)
    .transaction(async (tx) => tx.set("hot", (await tx.get("cold")) ?? (await tx.get("hot")) ?? 1));
  expect(profiler.report().hotKeys[0].key).toBe("hot");
});
