import type { Scored, Store } from "@polykv/core";
import { expect } from "vitest";
import { IN_ORDER, refused, type Topic, times } from "./topic.js";

const SCORES = [-Infinity, -1e308, -1, -5e-324, 0, 5e-324, 0.1, 0.1 + 0.2, 1, 2 ** 53, 1e308, Infinity];

function fill(store: Store, key: string, entries: readonly (readonly [string, number])[]): Promise<unknown> {
  return Promise.all(entries.map(([member, score]) => store.zAdd(key, member, score)));
}

async function members(page: Promise<Scored<string>[]>): Promise<string[]> {
  return (await page).map(({ member }) => member);
}

export const sortedSets: Topic = (it) => {
  it("adds, moves and removes a member", async ({ store, key }) => {
    await store.zAdd(key(), "m", 1);
    await store.zAdd(key(), "m", -0);
    expect(await store.zScore(key(), "m")).toBe(0);
    expect(await store.zRangeByScore(key())).toStrictEqual([{ member: "m", score: 0 }]);
    await store.zRem(key(), "m");
    await store.zRem(key(), "m");
    expect([await store.zScore(key(), "m"), await store.zCount(key())]).toEqual([undefined, 0]);
  });

  it("keeps and orders every double", async ({ store, key }) => {
    await fill(
      store,
      key(),
      SCORES.map((score, index) => [String(99 - index), score]),
    );
    expect((await store.zRangeByScore(key())).map(({ score }) => score)).toEqual(SCORES);
    for (const [index, score] of SCORES.entries()) {
      const counts = await store.batch((view) =>
        [{ lt: score }, { lte: score }, { gt: score }, { gte: score }].map((bounds) => view.zCount(key(), bounds)),
      );
      expect(counts).toEqual([index, index + 1, SCORES.length - index - 1, SCORES.length - index]);
    }
  });

  it("applies bounds, direction and limit", async ({ store, key }) => {
    await fill(store, key(), [
      ["a", 1],
      ["b", 2],
      ["c", 2],
      ["d", 3],
    ]);
    expect(await members(store.zRangeByScore(key(), { gt: 1, lte: 3, limit: 2 }))).toEqual(["b", "c"]);
    expect(await members(store.zRangeByScore(key(), { gte: 1, lt: 3, reverse: true, limit: 2 }))).toEqual(["c", "b"]);
    expect(await members(store.zRangeByScore(key(), { gt: 1, gte: 3 }))).toEqual(["d"]);
    for (const empty of [{ gte: 3, lte: 1 }, { gt: 2, lt: 2 }, { limit: 0 }])
      expect(await store.zRangeByScore(key(), empty)).toEqual([]);
    expect(await store.zCount(key(), { gte: 3, lte: 1 })).toBe(0);
  });

  it("pages through tied scores, in both directions", async ({ store, key }) => {
    await fill(store, key(), [["first", 0], ...IN_ORDER.map((member) => [member, 1] as const), ["last", 2]]);
    for (const reverse of [false, true]) {
      const seen: Scored<string>[] = [];
      for (let page = 0; page < 6; page++)
        seen.push(...(await store.zRangeByScore(key(), { reverse, limit: 3, after: seen.at(-1) })));
      const expected = ["first", ...IN_ORDER, "last"];
      expect(seen.map(({ member }) => member)).toEqual(reverse ? expected.reverse() : expected);
    }
    expect(await members(store.zRangeByScore(key(), { after: { member: "b", score: 1 }, limit: 1 }))).toEqual(["é"]);
  });

  it("keeps a member's value until it is replaced or the member is removed", async ({ store, key }) => {
    const page = (): Promise<Scored<string>[]> => store.zRangeByScore(key(), { withValues: true });
    await store.zAdd(key(), "m", 1, { value: "" });
    await store.zAdd(key(), "m", 2);
    await store.zIncrBy(key(), "m", 1);
    expect(await page()).toStrictEqual([{ member: "m", score: 3, value: "" }]);
    expect(await store.zRangeByScore(key())).toStrictEqual([{ member: "m", score: 3 }]);
    for (const remove of [() => store.zRem(key(), "m"), () => store.zClear(key())]) {
      await store.zAdd(key(), "m", 1, { value: "v" });
      await remove();
      await store.zAdd(key(), "m", 1);
      expect(await page()).toStrictEqual([{ member: "m", score: 1 }]);
    }
  });

  it("covers the members with score 0 by lex, whatever else it holds", async ({ store, key }) => {
    await fill(store, key(), [["zzz", -5e-324], ...IN_ORDER.map((member) => [member, 0] as const), ["aa", 5e-324]]);
    expect(await members(store.zRangeByLex(key()))).toEqual(IN_ORDER);
    expect(await members(store.zRangeByLex(key(), { prefix: "a", reverse: true }))).toEqual(["ab", "a\0", "a"]);
    expect(await members(store.zRangeByLex(key(), { gt: "a", lte: "\uffff", limit: 9 }))).toEqual([
      "a\0",
      "ab",
      "é",
      "\ud7ff",
      "\uffff",
    ]);
    const counts = await store.batch((view) => IN_ORDER.map((lt) => view.zLexCount(key(), { lt })));
    expect(counts).toEqual(IN_ORDER.map((_, index) => index));
  });

  it("adds to a score as doubles add, and refuses NaN", async ({ store, key }) => {
    await store.zIncrBy(key(), "m", 0.1);
    expect(await store.zIncrBy(key(), "m", 0.2)).toBe(0.1 + 0.2);
    expect(await store.zIncrBy(key(), "m", Infinity)).toBe(Infinity);
    await refused(store.zIncrBy(key(), "m", -Infinity), "INVALID_ARGUMENT");
    expect(await store.zScore(key(), "m")).toBe(Infinity);
  });

  it("loses no increment under contention", async ({ store, key }) => {
    const scores = await Promise.all(times(25, () => store.zIncrBy(key(), "m", 1)));
    expect(scores.sort((a, b) => a - b)).toEqual(times(25, (index) => index + 1));
  });

  it("reads, counts and clears more than a page", async ({ store, key }) => {
    await store.batch((view) =>
      times(1_050, (index) => view.zAdd(key(), String(index), index, { value: "v".repeat(1_100) })),
    );
    expect((await store.zRangeByScore(key(), { withValues: true })).map(({ score }) => score)).toEqual(
      times(1_050, (index) => index),
    );
    expect([await store.zCount(key()), await store.zCount(key(), { gte: 33, lt: 1_000 })]).toEqual([1_050, 967]);
    expect([await store.zClear(key()), await store.zClear(key()), await store.zCount(key())]).toEqual([1_050, 0, 0]);
  });
};
