import { json } from "@polykv/core";
import { expect } from "vitest";
import { BINARY, expectHours, HOUR, type Topic, times } from "./topic.js";

export const atomicWrites: Topic = (it) => {
  it("applies every kind of operation together", async ({ store, tagged: k }) => {
    await store.setMany(
      ["xx", "cas", "del", "delXX", "checked"].map((name) => [k(name), "old"]),
      { ttlMs: HOUR },
    );
    await Promise.all([
      store.sAdd(k("sRem"), ["a", "b"]),
      store.hSet(k("hDel"), { a: 1, b: 1 }),
      store.zAdd(k("z"), "gone", 1),
    ]);
    const result = await store
      .atomicWrite()
      .check(k("checked"), "old")
      .set(k("set"), "new", { ttlMs: HOUR })
      .setNX(k("nx"), "new")
      .setXX(k("xx"), "new", { ttlMs: "keep" })
      .compareAndSwap(k("cas"), "old", "new")
      .delete(k("del"))
      .deleteXX(k("delXX"))
      .incrBy([k("p"), "n"], 3)
      .sAdd(k("sAdd"), ["a", "b"])
      .sRem(k("sRem"), "a")
      .hSet(k("hSet"), { a: 1 })
      .hSetNX(k("hSetNX"), "a", 1)
      .hDel(k("hDel"), "a")
      .zAdd(k("z"), "a", 1)
      .zRem(k("z"), "gone")
      .as(json<number[]>())
      .zAddNX(k("z"), "b", 2, { value: [1] })
      .exec();
    expect(result).toStrictEqual({ ok: true });
    expect(await store.getMany([...["set", "nx", "xx", "cas", "del", "delXX"].map(k), [k("p"), "n"]])).toEqual([
      "new",
      "new",
      "new",
      "new",
      undefined,
      undefined,
      "3",
    ]);
    expect([await store.sMembers(k("sAdd")), await store.sMembers(k("sRem"))]).toEqual([["a", "b"], ["b"]]);
    expect(await Promise.all(["hSet", "hSetNX", "hDel"].map((name) => store.hGetAll(k(name))))).toEqual([
      { a: "1" },
      { a: "1" },
      { b: "1" },
    ]);
    expect(await store.zRangeByScore(k("z"), { withValues: true })).toEqual([
      { member: "a", score: 1 },
      { member: "b", score: 2, value: "[1]" },
    ]);
    for (const name of ["set", "xx"]) await expectHours(store.ttl(k(name)), 1);
  });

  it("writes nothing if a condition fails, and lists every one that did", async ({ store, tagged: k }) => {
    await Promise.all([
      store.set(k("a"), "held"),
      store.set([k("b"), "n"], BINARY),
      store.hSet(k("h"), { f: "field" }),
      store.zAdd(k("z"), "m", 1),
    ]);
    const result = await store
      .atomicWrite()
      .set(k("written"), "v")
      .sAdd(k("nothing"), [])
      .setNX(k("a"), "v")
      .check([k("b"), "n"], undefined)
      .setXX(k("c"), "v")
      .check(k("d"), undefined)
      .deleteXX(k("e"))
      .hSetNX(k("h"), "f", "v")
      .zAddNX(k("z"), "m", 2)
      .exec();
    expect(result).toStrictEqual({
      ok: false,
      failures: [
        { index: 2, key: k("a"), current: "held" },
        { index: 3, key: [k("b"), "n"], current: BINARY },
        { index: 4, key: k("c") },
        { index: 6, key: k("e") },
        { index: 7, key: k("h"), current: "field" },
        { index: 8, key: k("z") },
      ],
    });
    expect([await store.exists(k("written")), await store.zScore(k("z"), "m")]).toEqual([false, 1]);
  });

  it("lets a check join the write on its key, and judges it by the state before", async ({ store, key }) => {
    expect(await store.atomicWrite().set(key(), 1).check(key(), undefined).exec()).toEqual({ ok: true });
    expect(await store.atomicWrite().check(key(), 1).incrBy(key(), 1).exec()).toEqual({ ok: true });
    expect(await store.atomicWrite().delete(key()).check(key(), 1).exec()).toEqual({
      ok: false,
      failures: [{ index: 1, key: key(), current: "2" }],
    });
    expect(await store.atomicWrite().check(key(), 2).setNX(key(), 3).exec()).toEqual({
      ok: false,
      failures: [{ index: 1, key: key(), current: "2" }],
    });
  });

  it("succeeds with nothing to do, or nothing to remove", async ({ store, tagged: k }) => {
    expect(await store.atomicWrite().exec()).toEqual({ ok: true });
    expect(
      await store.atomicWrite().sRem(k("a"), "m").hDel(k("b"), "f").zRem(k("c"), "m").delete(k("d")).exec(),
    ).toEqual({ ok: true });
    expect([await store.exists(k("a")), await store.setNX(k("b"), "v")]).toEqual([false, true]);
  });

  it("has one winner among many, and never takes contention for a failed condition", async ({ store, tagged: k }) => {
    const claims = await Promise.all(
      times(8, (index) => store.atomicWrite().setNX(k("name"), index).incrBy(k("count"), 1).exec()),
    );
    const counts = await Promise.all(
      times(8, () => store.atomicWrite().incrBy(k("count"), 1).sAdd(k("set"), "m").exec()),
    );
    expect([
      claims.filter(({ ok }) => ok).length,
      counts.filter(({ ok }) => ok).length,
      await store.get(k("count")),
    ]).toEqual([1, 8, "9"]);
  });
};
