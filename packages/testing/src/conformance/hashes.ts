import { expect } from "vitest";
import { expectHours, HOUR, IN_ORDER, type Topic } from "./topic.js";

export const hashes: Topic = (it) => {
  it("sets, reads and removes fields", async ({ store, key }) => {
    await store.hSet(key(), { a: "1", b: "" });
    await store.hSet(key(), { a: 2, c: "3" });
    await store.hDel(key(), ["c", "c", "missing"]);
    expect(await store.hGetAll(key())).toEqual({ a: "2", b: "" });
    expect([await store.hGet(key(), "b"), await store.hGet(key(), "c")]).toEqual(["", undefined]);
  });

  it("takes any text as a field, and lists fields in one order", async ({ store, key }) => {
    const names = [...IN_ORDER, "pk", "value", "fields", "ttl", "constructor", "a.b", "#0", "x".repeat(40)];
    await store.hSet(key(), Object.fromEntries(names.map((name) => [name, `of ${name}`])));
    const all = await store.hGetAll(key());
    expect(new Map(Object.entries(all))).toEqual(new Map(names.map((name) => [name, `of ${name}`])));
    expect(Object.keys(all).filter((name) => IN_ORDER.includes(name))).toEqual(IN_ORDER);
    await store.hDel(key(), names);
    expect(await store.exists(key())).toBe(false);
  });

  it("hSetNX writes only a missing field", async ({ store, key }) => {
    expect([
      await store.hSetNX(key(), "f", ""),
      await store.hSetNX(key(), "f", "b"),
      await store.hSetNX(key(), "g", "c"),
    ]).toEqual([true, false, true]);
    expect(await store.hGetAll(key())).toEqual({ f: "", g: "c" });
  });

  it("hIncrBy counts in one field", async ({ store, key }) => {
    await store.hSet(key(), { a: "5" });
    expect([await store.hIncrBy(key(), "a", 2), await store.hIncrBy(key(), "b", -1)]).toEqual([7, -1]);
    await store.hDel(key(), "a");
    expect(await store.hGetAll(key())).toEqual({ b: "-1" });
  });

  it("keeps the expiry unless given one", async ({ store, key }) => {
    await store.hSet(key(), { a: 1 }, { ttlMs: HOUR });
    await store.batch((view) => [
      view.hSet(key(), { b: 1 }),
      view.hSetNX(key(), "c", 1),
      view.hIncrBy(key(), "d", 1),
      view.hDel(key(), "a"),
    ]);
    await expectHours(store.ttl(key()), 1);
    await store.hSet(key(), { b: 1 }, { ttlMs: 2 * HOUR });
    await expectHours(store.ttl(key()), 2);
  });

  it("is absent once emptied, its expiry gone", async ({ store, key }) => {
    await store.hSet(key(), { a: 1 }, { ttlMs: HOUR });
    await store.hDel(key(), "a");
    await store.hSet(key(), {});
    expect([await store.exists(key()), await store.delete(key())]).toEqual([false, false]);
    await store.hIncrBy(key(), "b", 1);
    expect(await store.ttl(key())).toBe(Infinity);
  });
};
