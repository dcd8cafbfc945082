import type { NameRange, Order, Store } from "@polykv/core";
import { expect } from "vitest";
import { BINARY, BRIEF, expectHours, HOUR, IN_ORDER, type Topic, times } from "./topic.js";

function fill(store: Store, partition: string, names: readonly string[], options?: { ttlMs: number }): Promise<void> {
  return store.setMany(
    names.map((name) => [[partition, name], `of ${name}`]),
    options,
  );
}

async function namesIn(store: Store, partition: string, options?: NameRange & Order): Promise<string[]> {
  return (await store.range(partition, options).toArray()).map(({ name }) => name);
}

export const orderedValues: Topic = (it) => {
  it("work with every method that takes a key", async ({ store, key }) => {
    const target = [key(), ""] as const;
    expect([await store.setXX(target, 1), await store.setNX(target, 1), await store.setNX(target, 2)]).toEqual([
      false,
      true,
      false,
    ]);
    expect(await store.incrBy(target, 1, { ttlMs: HOUR })).toBe(2);
    expect(await store.compareAndSwap(target, 1, 3)).toEqual({ ok: false, current: "2" });
    expect(await store.update(target, (current) => `${current}0`)).toBe("20");
    await expectHours(store.ttl(target), 1);
    expect(await store.atomicWrite().check(target, 20).set([key(), "b"], "x").exec()).toEqual({ ok: true });
    expect(await store.getMany([target, [key(), "b"], key()])).toEqual(["20", "x", undefined]);
    await store.deleteMany([[key(), "b"]]);
    expect([await store.delete(target), await store.delete(target), await namesIn(store, key())]).toEqual([
      true,
      false,
      [],
    ]);
  });

  it("keep partitions apart whose keys join to the same text", async ({ store, key }) => {
    await store.setMany([
      [[key("a"), "b:c"], "1"],
      [[key("a:b"), "c"], "2"],
      [[key("ab"), ":c"], "3"],
    ]);
    expect(await store.range(key("a")).toArray()).toEqual([{ name: "b:c", value: "1" }]);
  });

  it("come in the order of their UTF-8 bytes, within bounds", async ({ store, key }) => {
    await fill(store, key(), IN_ORDER.toReversed());
    expect(await namesIn(store, key())).toEqual(IN_ORDER);
    for (const [index, name] of IN_ORDER.entries()) {
      expect(await namesIn(store, key(), { gt: name, limit: 2 })).toEqual(IN_ORDER.slice(index + 1, index + 3));
      expect(await namesIn(store, key(), { lt: name, reverse: true })).toEqual(IN_ORDER.slice(0, index).reverse());
      expect(await namesIn(store, key(), { prefix: name })).toEqual(IN_ORDER.filter((each) => each.startsWith(name)));
    }
    expect(await namesIn(store, key(), { gte: "a", lte: "a" })).toEqual(["a"]);
    for (const empty of [{ gte: "b", lte: "a" }, { prefix: "a", gt: "b" }, { limit: 0 }])
      expect(await namesIn(store, key(), empty)).toEqual([]);
  });

  it("fill a limit with live values, and count only those as removed", async ({ store, key, lapse }) => {
    await fill(store, key(), ["b", "d", "e"]);
    await fill(store, key(), [...times(20, (index) => `a${index}`), "c"], BRIEF);
    await lapse();
    expect(await namesIn(store, key(), { limit: 2 })).toEqual(["b", "d"]);
    await fill(store, key(), ["c"], BRIEF);
    await lapse();
    expect(await store.deleteRange(key(), { lt: "e" })).toBe(2);
    expect(await namesIn(store, key())).toEqual(["e"]);
  });

  it("expire one by one", async ({ store, key, lapse }) => {
    await store.set([key(), "brief"], "v", { ttlMs: 3 });
    await store.set([key(), "lasting"], "v");
    await lapse();
    expect(await store.incrBy([key(), "brief"], 1)).toBe(1);
    expect([await store.ttl([key(), "brief"]), await store.ttl([key(), "lasting"])]).toEqual([Infinity, Infinity]);
  });

  it("are fetched page by page, and removed across pages", async ({ store, key }) => {
    const names = times(1_050, (index) => String(index).padStart(4, "0"));
    await fill(store, key(), names);
    const seen: string[] = [];
    for await (const { name } of store.range(key())) {
      if (seen.push(name) === 1) await store.set([key(), "late"], "v");
    }
    expect(seen).toEqual([...names, "late"]);
    expect(await namesIn(store, key(), { reverse: true, limit: 1_020, lt: "late" })).toEqual(
      names.toReversed().slice(0, 1_020),
    );
    expect(await store.deleteRange(key(), { gt: "0009" })).toBe(1_041);
    expect(await namesIn(store, key())).toEqual(names.slice(0, 10));
  });

  it("have a checksum that depends on names and values alone", async ({ store, key }) => {
    await store.setMany(
      [
        [[key(), "a"], "é"],
        [[key(), "b"], BINARY],
        [[key(), "c"], 5],
      ],
      { ttlMs: HOUR },
    );
    expect(await store.checksum(key(), { lt: "c" })).toEqual({
      count: 2,
      bytes: 7,
      digest: "9b9cd848a58ef93d586fe3cf055fada751e1704cd903c6bfe0fe9cf6e7fa2a32",
    });
    await store.setMany([
      [[key("1"), "a"], "bc"],
      [[key("2"), "ab"], "c"],
    ]);
    expect((await store.checksum(key("1"))).digest).not.toBe((await store.checksum(key("2"))).digest);
    expect(await store.checksum(key("none"))).toMatchObject({ count: 0, bytes: 0 });
  });
};
