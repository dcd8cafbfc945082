// The one limit on which backends differ: memory must be the first to refuse.

import { limits } from "polykv";
import { expect, test } from "vitest";
import { emptyStore } from "./support/backends.js";
import { codeOf, times } from "./support/helpers.js";

const GROWTH = {
  "a set": (store, turn) =>
    store.sAdd(
      "k",
      times(20, (index) => `${turn}.${index}`.padEnd(1_000)),
    ),
  "a hash of large values": (store, turn) =>
    store
      .atomicWrite()
      .set("other", turn)
      .hSet("k", { [turn]: "x".repeat(20_000) })
      .exec(),
  "a hash of many fields": (store, turn) =>
    store.hSet("k", Object.fromEntries(times(256, (index) => [`${turn}.${index}`.padEnd(22), -1]))),
};

test.each(Object.keys(GROWTH))("%s is refused on memory first, then on DynamoDB, and not on Redis", async (shape) => {
  const fits = async (name) => {
    const store = await emptyStore(name);
    for (let turn = 0; turn < 40; turn++) {
      const code = await codeOf(GROWTH[shape](store, turn));
      if (code === "ok") continue;
      expect([code, await store.get("other")]).toEqual([
        "TOO_LARGE",
        shape.includes("large") ? String(turn - 1) : undefined,
      ]);
      return turn;
    }
    return Infinity;
  };
  const [onMemory, onDynamoDB, onRedis] = await Promise.all(["memory", "dynamodb", "redis"].map(fits));
  expect(onMemory).toBeGreaterThan(15);
  expect([onMemory <= onDynamoDB, onDynamoDB < Infinity, onRedis]).toEqual([true, true, Infinity]);
});

test("memory counts what is removed and replaced", async () => {
  const store = await emptyStore("memory");
  const value = "x".repeat(limits.recordBytes - 1);
  for (let turn = 0; turn < 3; turn++) await store.hSet("k", { a: value });
  await store.expire("k", 60_000);
  expect([
    await codeOf(store.hIncrBy("k", "b", 1)),
    await codeOf(store.hSet("k", { a: value.slice(2), b: 1 })),
  ]).toEqual(["TOO_LARGE", "ok"]);
  await store.hDel("k", "a");
  expect(await store.hSetNX("k", "c", value.slice(2))).toBe(true);
});
