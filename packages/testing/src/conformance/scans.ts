import type { Store } from "@polykv/core";
import { expect } from "vitest";
import { type Topic, times } from "./topic.js";

async function found(store: Store, prefix: string): Promise<string[]> {
  const all = await store.scan({ prefix }).toArray();
  return [...new Set(all.map(({ key, type }) => `${key.slice(prefix.length)} ${type}`))].sort();
}

function createEach(store: Store, key: (suffix: string) => string): Promise<unknown> {
  return Promise.all([
    store.set(key("a"), "v"),
    store.sAdd(key("b"), "m"),
    store.hSet(key("c"), { f: "v" }),
    store.zAdd(key("a"), "m", 1, { value: "v" }),
    store.setMany([
      [[key("a"), "1"], "v"],
      [[key("a"), "2"], "v"],
    ]),
  ]);
}

export const scans: Topic = (it) => {
  it("finds every type, and neither locks nor emptied keys", async ({ store, key }) => {
    await createEach(store, key);
    await store.lock(key("lock"), { ttlMs: 1_000 });
    await store.batch((view) => [
      view.sAdd(key("d"), "m"),
      view.sRem(key("d"), "m"),
      view.zAdd(key("d"), "m", 1),
      view.zRem(key("d"), "m"),
    ]);
    expect(await found(store, key(""))).toEqual(["a partition", "a sortedSet", "a value", "b set", "c hash"]);
  });

  it("takes the prefix as literal text", async ({ store, key }) => {
    const odd = ["*", "?", "[a-z]", "\\", "{x}", "}", "%", "é"];
    await Promise.all(
      ["a", ...odd].flatMap((start) => [store.set(key(`${start}1`), "v"), store.zAdd(key(`${start}2`), "m", 1)]),
    );
    for (const start of odd) expect(await found(store, key(start))).toEqual(["1 value", "2 sortedSet"]);
  });

  it("follows every page", async ({ store, key }) => {
    await store.setMany(times(30, (index) => [key(String(index)), "v".repeat(50_000)]));
    let count = 0;
    for await (const { type } of store.scan({ prefix: key("") })) count += Number(type === "value");
    expect(count).toBeGreaterThanOrEqual(30);
    await store.deletePrefix(key(""));
    expect(await found(store, key(""))).toEqual([]);
  });

  it("deletePrefix removes every type under the prefix, and nothing else", async ({ store, key }) => {
    await Promise.all([createEach(store, (suffix) => key(`*${suffix}`)), store.set(key("kept"), "v")]);
    expect([await store.get(key("*a")), await store.zCount(key("*a"))]).toEqual(["v", 1]);
    await store.deletePrefix(key("*"));
    expect([await store.get(key("*a")), await store.zCount(key("*a"))]).toEqual([undefined, 0]);
    expect(await found(store, key(""))).toEqual(["kept value"]);
  });
};
