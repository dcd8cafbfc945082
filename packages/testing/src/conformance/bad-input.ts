import { bytes, json } from "@polykv/core";
import { expect } from "vitest";
import { allInvalid, bad, refused, type Topic } from "./topic.js";

export const badInput: Topic = (it) => {
  it("refuses keys that are empty or not text", async ({ store }) => {
    for (const key of [
      "",
      undefined,
      null,
      5,
      {},
      "\ud800",
      [],
      ["", "n"],
      ["p"],
      ["p", 1],
      ["p", "\udc00"],
      ["p", "n", "x"],
    ].map(bad)) {
      await allInvalid([
        store.get(key),
        store.set(key, "v"),
        store.delete(key),
        store.getMany([key]),
        store.sAdd(key, "m"),
        store.zCount(key),
        store.range(key).toArray(),
        store.lock(key, { ttlMs: 1 }),
      ]);
    }
  });

  it("refuses values that are not text, numbers or bytes, and keeps the old one", async ({ store, key }) => {
    await store.set(key(), "old");
    for (const value of [undefined, null, {}, [], true, 1n, NaN, Infinity, "\ud800", new Uint16Array(1)].map(bad)) {
      await allInvalid([
        store.set(key(), value),
        store.setXX(key(), value),
        store.setMany([[key(), value]]),
        store.hSet(key("h"), { f: value }),
        store.as(bytes).set(key(), value),
      ]);
    }
    await allInvalid(
      [undefined, NaN, 1n, { a: [Infinity] }, new Map([[1, 2]]), /a/, new Date(NaN), Uint8Array.of(1), () => {}].map(
        (value) => store.as(json()).set(key(), value),
      ),
    );
    expect(await store.get(key())).toBe("old");
  });

  it("refuses a time to live that is not a positive integer", async ({ store, key }) => {
    for (const ttlMs of [0, -1, 1.5, NaN, Infinity, "5", null].map(bad)) {
      await allInvalid([
        store.set(key(), "v", { ttlMs }),
        store.expire(key(), ttlMs),
        store.incrBy(key(), 1, { ttlMs }),
        store.sAdd(key(), "m", { ttlMs }),
        store.lock(key(), { ttlMs }),
      ]);
    }
    await allInvalid(
      [{ ttlMs: "keep" }, { ttl: 5 }, { EX: 5 }, 5].map((options) => store.set(key(), "v", bad(options))),
    );
    expect(await store.exists(key())).toBe(false);
  });

  it("refuses bad numbers, names and lists", async ({ store, key }) => {
    await allInvalid([
      ...[0.5, NaN, 2 ** 53, "1"].flatMap((amount) => [
        store.incrBy(key(), bad(amount)),
        store.hIncrBy(key(), "f", bad(amount)),
      ]),
      ...[NaN, "1", null].flatMap((score) => [
        store.zAdd(key(), "m", bad(score)),
        store.zIncrBy(key(), "m", bad(score)),
        store.zCount(key(), { gt: bad(score) }),
      ]),
      ...[-1, 0.5, NaN].flatMap((limit) => [
        store.zRangeByScore(key(), { limit }),
        store.range(key(), { limit }).toArray(),
      ]),
      ...[5, undefined, "\ud800"].flatMap((name) => [
        store.sAdd(key(), [bad(name)]),
        store.hGet(key(), bad(name)),
        store.zRem(key(), bad(name)),
        store.deletePrefix(bad(name)),
      ]),
      store.hSet(key(), bad(new Map([["f", "v"]]))),
      store.getMany(bad(key())),
      store.setMany(bad({ [key()]: "v" })),
      store.setMany(bad(["kv"])),
      store.update(key(), () => "v", { attempts: 0 }),
      store.batch(bad(() => undefined)),
    ]);
  });

  it("names the operation, the key and the remedy, and never the value", async ({ store, key }) => {
    await store.set(key(), "hunter2");
    const errors = [
      await refused(store.incrBy(key(), 1), "NOT_AN_INTEGER"),
      await refused(store.set(key(), bad({ password: "hunter2" })), "INVALID_ARGUMENT"),
    ];
    expect(errors.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^incrBy .*set it to one/),
      expect.stringMatching(/^set .*json\(\)/),
    ]);
    for (const { message, retryable } of errors)
      expect([message.includes(key()), message.includes("hunter2"), retryable]).toEqual([true, false, false]);
  });
};
