import type { Transaction } from "@polykv/core";
import { expect } from "vitest";
import { allInvalid, bad, expectHours, HOUR, refused, type Topic, withExtra } from "./topic.js";

type Tx = Transaction<string, string | number>;

/** Atomic writes and transactions on more than plain values. */
export const mixedCommits: Topic = (it) => {
  it("sets an expiry and adds to a field in an atomic write, if the key exists", async ({ store, tagged: k }) => {
    const write = (): Promise<unknown> => store.atomicWrite().hIncrBy(k("h"), "n", 2).expire(k(), HOUR).exec();
    expect(await write()).toEqual({ ok: false, failures: [{ index: 1, key: k() }] });
    await store.sAdd(k(), "m");
    expect([await write(), await store.hGet(k("h"), "n")]).toEqual([{ ok: true }, "2"]);
    await expectHours(store.ttl(k()), 1);
  });

  it("applies a transaction's writes of every type at the commit", async ({ store, tagged: k }) => {
    await Promise.all([store.sAdd(k("sRem"), "m"), store.hSet(k("hDel"), { f: 1 }), store.zAdd(k("z"), "old", 1)]);
    const state = (): Promise<unknown[]> =>
      store.batch((s) => [
        s.get(k()),
        s.sMembers(k("sAdd")),
        s.sMembers(k("sRem")),
        ...["hSet", "hIncrBy", "hDel"].map((name) => s.hGet(k(name), "f")),
        s.zRangeByScore(k("z"), { withValues: true }),
      ]);
    const before = await state();
    await store.transaction(async (tx) => {
      tx.incrBy(k(), 2, { ttlMs: HOUR });
      tx.sAdd(k("sAdd"), "m", { ttlMs: HOUR });
      tx.sRem(k("sRem"), "m");
      tx.hSet(k("hSet"), { f: "v" }, { ttlMs: HOUR });
      tx.hIncrBy(k("hIncrBy"), "f", 3);
      tx.hDel(k("hDel"), "f");
      tx.zAdd(k("z"), "new", 2, { value: "v" });
      tx.zRem(k("z"), "old");
      expect(await state()).toEqual(before);
    });
    expect(await state()).toEqual(["2", ["m"], [], "v", "3", undefined, [{ member: "new", score: 2, value: "v" }]]);
    await Promise.all([k(), k("sAdd"), k("hSet")].map((each) => expectHours(store.ttl(each), 1)));
  });

  it("applies none of them if one throws", async ({ store, tagged: k }) => {
    await store.set(k("text"), "x");
    const commit = store.transaction(async (tx) => {
      tx.sAdd(k(), "m");
      tx.incrBy(k("text"), 1);
    });
    await refused(commit, "NOT_AN_INTEGER");
    expect(await store.exists(k())).toBe(false);
  });

  it("refuses to read a key after such a write", async ({ store, key }) => {
    const bodies: ((tx: Tx) => unknown[])[] = [
      (tx) => [tx.incrBy(key(), 1), tx.get(key())],
      (tx) => [tx.set(key(), 1), tx.incrBy(key(), 1), tx.get(key())],
      (tx) => [tx.sAdd(key(), "m"), tx.get(key())],
      (tx) => [tx.sRem(key(), "m"), tx.get(key())],
      (tx) => [tx.hSet(key(), { f: 1 }), tx.getMany([key()])],
      (tx) => [tx.hIncrBy(key(), "f", 1), tx.get(key())],
      (tx) => [tx.hDel(key(), "f"), tx.get(key())],
      (tx) => [tx.incrBy([key(), "n"], 1), tx.range(key()).toArray()],
    ];
    await allInvalid(bodies.map((body) => store.transaction((tx) => Promise.all(body(tx)))));
  });

  it("joins a transaction's writes on one key, or refuses them", async ({ store, tagged: k }) => {
    await store.transaction(async (tx) => {
      tx.set(k(), 5);
      for (const member of ["a", "b"]) {
        tx.incrBy(k(), 1);
        tx.incrBy(k("n"), 2);
        tx.sAdd(k("s"), member);
      }
    });
    expect(await store.batch((s) => [s.get(k()), s.get(k("n")), s.sMembers(k("s"))])).toEqual(["7", "4", ["a", "b"]]);
    await allInvalid([store.transaction(async (tx) => [tx.sAdd(k("s"), "c"), tx.sRem(k("s"), "a")])]);
  });

  it("refuses bad input", async ({ store, key }) => {
    const writes: ((tx: Tx) => void)[] = [
      (tx) => tx.incrBy(key(), 0.5),
      (tx) => tx.sAdd(key(), bad([1])),
      (tx) => tx.hSet(key(), bad("f")),
      (tx) => tx.hIncrBy(key(), "f", NaN),
      (tx) => tx.zAdd(key(), "m", NaN),
    ];
    await allInvalid([
      ...writes.map((write) => store.transaction(async (tx) => write(tx))),
      store.atomicWrite().expire(key(), 0).exec(),
      store
        .atomicWrite()
        .expire(...withExtra([key(), HOUR], "NX"))
        .exec(),
      store.atomicWrite().hIncrBy(key(), "f", 0.5).exec(),
    ]);
  });
};
