import { expect } from "vitest";
import { expectHours, HOUR, IN_ORDER, type Topic, times } from "./topic.js";

export const sets: Topic = (it) => {
  it("adds, tests and removes members, repeated or not", async ({ store, key }) => {
    await store.sAdd(key(), ["b", "a", "b"]);
    await store.sAdd(key(), "ab");
    await store.sRem(key(), ["b", "b", "missing"]);
    expect(await store.sMembers(key())).toEqual(["a", "ab"]);
    expect([await store.sIsMember(key(), "a"), await store.sIsMember(key(), "b")]).toEqual([true, false]);
  });

  it("lists members by their UTF-8 bytes", async ({ store, key }) => {
    await store.sAdd(key(), IN_ORDER.toReversed());
    expect(await store.sMembers(key())).toEqual(IN_ORDER);
  });

  it("keeps the expiry unless given one", async ({ store, key }) => {
    await store.sAdd(key(), "a", { ttlMs: HOUR });
    await store.sAdd(key(), "b");
    await store.sRem(key(), "a");
    await expectHours(store.ttl(key()), 1);
    await store.sAdd(key(), "b", { ttlMs: 2 * HOUR });
    await expectHours(store.ttl(key()), 2);
  });

  it("is absent once emptied, its expiry gone", async ({ store, key }) => {
    await store.sAdd(key(), "a", { ttlMs: HOUR });
    await store.sRem(key(), "a");
    expect([await store.exists(key()), await store.ttl(key()), await store.persist(key())]).toEqual([
      false,
      undefined,
      false,
    ]);
    await store.sAdd(key(), "b");
    expect(await store.ttl(key())).toBe(Infinity);
    await store.sRem(key(), "b");
    expect(await store.incrBy(key(), 1)).toBe(1);
  });

  it("is not created by adding or removing nothing", async ({ store, key }) => {
    await store.sAdd(key(), [], { ttlMs: HOUR });
    await store.sRem(key(), []);
    await store.sRem(key(), "a");
    expect(await store.exists(key())).toBe(false);
  });

  it("takes more members in one write than Lua unpacks", async ({ store, key }) => {
    await store.sAdd(key(), times(9_000, String), { ttlMs: HOUR });
    expect(await store.sMembers(key())).toHaveLength(9_000);
  });
};
