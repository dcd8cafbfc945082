import { expect } from "vitest";
import { allInvalid, bad, type Topic, times } from "./topic.js";

/** The reads that core builds from other commands, so that every adapter has them. */
export const derivedReads: Topic = (it) => {
  it("answers a ping", async ({ store }) => {
    await expect(store.ping()).resolves.toBeUndefined();
  });

  it("counts a set's members and a hash's fields, and nothing of another type", async ({ store, key }) => {
    await Promise.all([store.sAdd(key("s"), ["a", "b", "c"]), store.hSet(key("h"), { a: 1, "": "" })]);
    const counts = ["s", "h", "missing"].flatMap((name) => [store.sCard(key(name)), store.hLen(key(name))]);
    expect(await Promise.all(counts)).toEqual([3, 0, 0, 2, 0, 0]);
  });

  it("gives fields in the order asked", async ({ store, key }) => {
    await store.hSet(key(), { a: 1, b: "" });
    expect(await store.hGetMany(key(), ["b", "constructor", "a", "b"])).toEqual(["", undefined, "1", ""]);
    expect([await store.hGetMany(key(), []), await store.hGetMany(key("missing"), ["a"])]).toEqual([[], [undefined]]);
  });

  it("ranks a member from either end, through tied scores", async ({ store, key }) => {
    const scores = { d: -Infinity, a: 1, b: 1, c: Infinity };
    await Promise.all(Object.entries(scores).map(([member, score]) => store.zAdd(key(), member, score)));
    const ranks = (reverse: boolean): Promise<unknown[]> =>
      Promise.all(["d", "a", "b", "c", "missing"].map((member) => store.zRank(key(), member, { reverse })));
    expect(await ranks(false)).toEqual([0, 1, 2, 3, undefined]);
    expect(await ranks(true)).toEqual([3, 2, 1, 0, undefined]);
  });

  it("shares a scan out among its parts", async ({ store, key }) => {
    const keys = times(12, (index) => key(String(index)));
    await store.setMany(keys.map((each, index) => [index % 2 ? each : [each, "n"], "v"]));
    const parts = await Promise.all(
      times(2, (index) => store.scan({ prefix: key(""), part: { index, of: 2 } }).toArray()),
    );
    expect(parts.flatMap((part) => [...new Set(part.map((found) => found.key))]).sort()).toEqual(keys.sort());
  });

  it("refuses bad input", async ({ store, key }) => {
    const parts = [{ index: 2, of: 2 }, { index: -1, of: 2 }, { index: 0, of: 0 }, { index: 0.5, of: 2 }, {}, null, 1];
    await allInvalid([
      store.sCard(bad([key(), "n"])),
      store.hLen(""),
      store.hGetMany(key(), bad("f")),
      store.hGetMany(key(), bad([1])),
      store.zRank(key(), bad(1)),
      store.zRank(key(), "m", bad({ rev: true })),
      ...parts.map((part) => store.scan({ part: bad(part) }).toArray()),
    ]);
  });
};
