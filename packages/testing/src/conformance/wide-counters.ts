import { expect } from "vitest";
import { allInvalid, expectHours, HOUR, MAX, refused, type Topic, times } from "./topic.js";

const INT64 = 2n ** 63n;

export const wideCounters: Topic = (it) => {
  it("adds a bigint to the same text as a number, into and out of the safe range", async ({ store, key }) => {
    await store.incrBy(key(), MAX);
    expect([await store.incrBy(key(), 2n), await store.get(key())]).toEqual([2n ** 53n + 1n, "9007199254740993"]);
    await refused(store.incrBy(key(), 1), "NOT_AN_INTEGER");
    expect([await store.incrBy(key(), -(2n ** 53n)), await store.incrBy(key(), 1)]).toEqual([1n, 2]);
  });

  it("reaches both ends of 64 bits, and writes nothing past them", async ({ store, key }) => {
    const entry = [key(), "n"] as const;
    expect([await store.incrBy(key(), INT64 - 1n), await store.incrBy(entry, -INT64)]).toEqual([INT64 - 1n, -INT64]);
    await refused(store.incrBy(key(), 1n), "OVERFLOW");
    await refused(store.incrBy(entry, -1n), "OVERFLOW");
    await allInvalid([store.incrBy(key(), INT64), store.incrBy(key(), -INT64 - 1n)]);
    expect(await store.getMany([key(), entry])).toEqual([String(INT64 - 1n), String(-INT64)]);
  });

  it("refuses what is no counter", async ({ store, key }) => {
    await Promise.all([store.set(key(), "05"), store.set(key("wide"), String(INT64)), store.sAdd(key("set"), "m")]);
    await refused(store.incrBy(key(), 1n), "NOT_AN_INTEGER");
    await refused(store.incrBy(key("wide"), -1n), "NOT_AN_INTEGER");
    await refused(store.incrBy(key("set"), 2n ** 60n), "WRONG_TYPE");
  });

  it("keeps the expiry, and applies ttlMs only where there is none", async ({ store, key }) => {
    await store.incrBy(key(), 2n ** 60n);
    await store.incrBy(key(), 1n, { ttlMs: HOUR });
    await store.incrBy(key(), 1n, { ttlMs: 2 * HOUR });
    await store.incrBy(key(), 1n);
    await expectHours(store.ttl(key()), 1);
  });

  it("loses no increment past the safe range", async ({ store, key }) => {
    const totals = await Promise.all(times(4, () => store.incrBy(key(), 2n ** 60n)));
    expect(new Set(totals)).toEqual(new Set(times(4, (index) => BigInt(index + 1) * 2n ** 60n)));
  });
};
