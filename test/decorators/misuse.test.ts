import {
  abortable,
  batching,
  caching,
  createStore,
  json,
  limits,
  memory,
  namespace,
  profiling,
  shardedCounter,
} from "polykv";
import { faults } from "polykv/faults";
import { expect, test } from "vitest";
import { codeOf, times } from "../support/helpers.js";

const store = createStore(memory());

test("bad arguments are refused where they are given", () => {
  const mistakes = [
    ...["", "a:b", "\ud800", undefined].map((name) => () => namespace(name)),
    () => batching({ maxBatchSize: 0 }),
    () => batching({ windowMs: Infinity }),
    () => caching({ ttlMs: NaN }),
    () => caching({ maxEntries: 0 }),
    () => caching({ ttl: 5 }),
    () => caching({ bus: {} }),
    () => caching().invalidate(),
    () => profiling({ onSlow: 1 }),
    ...[batching, caching, profiling, memory, faults].flatMap((make) => [() => make(null), () => make(5)]),
    () => memory({ now: () => new Date() }),
    () => profiling({ slowMs: -1 }),
    () => abortable(new AbortController()),
    () => faults({ unavailable: 5 }),
    () => createStore(memory),
    () => memory({ now: 5 }),
    () => store.with(batching),
    () => store.with(undefined),
    () => store.as(json),
    () => json({}),
    () => shardedCounter(store, ""),
    () => shardedCounter(store, "k", { shards: 0 }),
  ];
  for (const mistake of mistakes)
    expect(mistake, String(mistake)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
});

test("a decorator that throws gives a KvError with the cause, and hangs nothing", async () => {
  const cause = new TypeError("broken");
  const broken = (inner) => ({
    ...inner,
    run: () => {
      throw cause;
    },
  });
  for (const outer of [[], [batching()], [caching()], [profiling()]]) {
    const view = createStore(memory()).with(broken, ...outer);
    for (let turn = 0; turn < 2; turn++) await expect(view.get("k")).rejects.toMatchObject({ code: "BACKEND", cause });
    await view.close();
  }
  const asynchronous = store.with((inner) => ({ ...inner, run: async (calls) => inner.run(calls) }));
  await expect(asynchronous.get("k")).rejects.toMatchObject({
    cause: { message: expect.stringContaining("cannot be async") },
  });
});

test("a namespace prefixes, nests, counts against the key limit, and keeps scans and deletes inside", async () => {
  const root = createStore(memory());
  const inner = root.with(namespace("a"), namespace("b"));
  await Promise.all([inner.set("k", 1), inner.zAdd("z", "m", 1), root.set("a:bc", 2)]);
  expect([await root.get("a:b:k"), await inner.scan().toArray()]).toEqual([
    "1",
    [
      { key: "k", type: "value" },
      { key: "z", type: "sortedSet" },
    ],
  ]);
  expect(await Promise.all([4, 3].map((spare) => codeOf(inner.get("x".repeat(limits.keyBytes - spare)))))).toEqual([
    "ok",
    "TOO_LARGE",
  ]);
  await inner.deletePrefix("");
  expect(await root.scan().toArray()).toEqual([{ key: "a:bc", type: "value" }]);
});

test("faults() repeats with its seed, and its codes tell the truth", async () => {
  async function run(seed) {
    const root = createStore(memory());
    const flaky = root.with(faults({ seed, unavailable: 0.2, uncertain: 0.2, conflict: 0.2 }));
    const codes = await Promise.all(times(200, (index) => codeOf(flaky.incrBy(`k${index}`, 1))));
    const values = await root.getMany(times(200, (index) => `k${index}`));
    const reads = await Promise.all(times(50, () => codeOf(flaky.get("k"))));
    return [...codes.map((code, index) => `${code} ${values[index] ?? 0}`), ...reads.map((code) => `read ${code}`)];
  }
  const outcomes = await run(7);
  expect([...new Set(outcomes)].sort()).toEqual([
    "CONFLICT 0",
    "UNAVAILABLE 0",
    "UNCERTAIN 0",
    "UNCERTAIN 1",
    "ok 1",
    "read UNAVAILABLE",
    "read ok",
  ]);
  expect(await run(7)).toEqual(outcomes);
  expect(await run(8)).not.toEqual(outcomes);
});
