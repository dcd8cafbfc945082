import { shardedCounter } from "@polykv/core";
import { expect } from "vitest";
import { BINARY, expectHours, HOUR, MAX, refused, type Topic, times } from "./topic.js";

export const counters: Topic = (it) => {
  it("starts at zero, and is a value like any other", async ({ store, key }) => {
    expect(await store.incrBy(key(), 0)).toBe(0);
    expect(await store.incrBy(key(), -7)).toBe(-7);
    expect(await store.get(key())).toBe("-7");
    await store.set(key(), "5");
    expect(await store.incrBy(key(), 2)).toBe(7);
  });

  it("refuses any other spelling", async ({ store, key }) => {
    for (const value of ["05", "+1", " 1", "1.0", "-0", "1e3", "0x1", "", "inf", "9007199254740992", BINARY]) {
      await Promise.all([store.set(key(), value), store.hSet(key("hash"), { f: value })]);
      await refused(store.incrBy(key(), -1), "NOT_AN_INTEGER");
      await refused(store.hIncrBy(key("hash"), "f", -1), "NOT_AN_INTEGER");
    }
  });

  it("is exact up to the safe range, and writes nothing past it", async ({ store, key }) => {
    for (const sign of [1, -1]) {
      await store.set(key(), sign * (MAX - 1));
      expect(await store.incrBy(key(), sign)).toBe(sign * MAX);
      await refused(store.incrBy(key(), sign, { ttlMs: HOUR }), "OVERFLOW");
      expect([await store.get(key()), await store.ttl(key())]).toEqual([String(sign * MAX), Infinity]);
    }
  });

  it("sets an expiry only where there is none", async ({ store, key }) => {
    await store.incrBy(key(), 1);
    await store.incrBy(key(), 1, { ttlMs: HOUR });
    await store.incrBy(key(), 1, { ttlMs: 2 * HOUR });
    await store.incrBy(key(), 1);
    await expectHours(store.ttl(key()), 1);
  });

  it("gives concurrent callers each their own total", async ({ store, key }) => {
    for (const add of [() => store.incrBy(key(), 1), () => store.hIncrBy(key("hash"), "f", 1)]) {
      const totals = await Promise.all(times(20, add));
      expect(totals.sort((a, b) => a - b)).toEqual(times(20, (index) => index + 1));
    }
  });

  it("fails only the concurrent increments that overflow", async ({ store, key }) => {
    await Promise.all([store.set(key(), MAX - 2), store.hSet(key("hash"), { f: MAX - 2 })]);
    for (const add of [() => store.incrBy(key(), 1), () => store.hIncrBy(key("hash"), "f", 1)]) {
      const outcomes = await Promise.all(times(4, () => add().catch((error) => error.code)));
      expect(outcomes.sort()).toEqual([MAX - 1, MAX, "OVERFLOW", "OVERFLOW"]);
    }
  });

  it("a sharded counter sums its shards", async ({ store, key }) => {
    const counter = shardedCounter(store, key(), { shards: 4 });
    expect(await counter.value()).toBe(0);
    await Promise.all(times(40, () => counter.add(2)));
    await counter.add(-5);
    expect(await counter.value()).toBe(75);
    expect(await shardedCounter(store, key(), { shards: 8 }).value()).toBe(75);
    expect(
      (await store.getMany(times(4, (shard) => `${key()}#shard:${shard}`))).filter(Boolean).length,
    ).toBeGreaterThan(1);
  });
};
