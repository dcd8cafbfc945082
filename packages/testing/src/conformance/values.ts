import { expect } from "vitest";
import { IN_ORDER, type Topic } from "./topic.js";

export const values: Topic = (it) => {
  it("sets, replaces and deletes a value", async ({ store, key }) => {
    expect(await store.get(key())).toBeUndefined();
    expect(await store.exists(key())).toBe(false);
    expect(await store.set(key(), "one")).toBeUndefined();
    await store.set(key(), "two");
    expect(await store.get(key())).toBe("two");
    expect(await store.exists(key())).toBe(true);
    expect(await store.delete(key())).toBe(true);
    expect(await store.delete(key())).toBe(false);
    expect(await store.get(key())).toBeUndefined();
  });

  it("gives back text exactly, whatever it looks like", async ({ store, key }) => {
    for (const value of ["", "05", "-0", "1e3", "1.0", " 1", "9007199254740992", "null", "\ufeffx", "\r\n", "\0😀"]) {
      await store.set(key(), value);
      expect(await store.get(key())).toBe(value);
    }
  });

  it("stores a number as its text", async ({ store, key }) => {
    for (const [value, spelled] of [
      [5, "5"],
      [-0, "0"],
      [0.1, "0.1"],
      [1e21, "1e+21"],
    ] as const) {
      await store.set(key(), value);
      expect(await store.get(key())).toBe(spelled);
    }
  });

  it("keeps keys apart that only a glob, script or expression would confuse", async ({ store, key }) => {
    const keys = [...IN_ORDER, "*", "?", "[a]", "{a}", "{}a}", "a}b", "#a", ":a", "'); --", "ÿ", "e\u0301"].map(key);
    await Promise.all(keys.map((each, index) => store.set(each, index)));
    expect(await Promise.all(keys.map((each) => store.get(each)))).toEqual(keys.map((_, index) => String(index)));
  });

  it("keeps records, sorted sets, ordered values and locks of one name apart", async ({ store, key }) => {
    for (const name of [key(), key("{}a}")]) {
      await store.set(name, "record");
      await store.zAdd(name, "", 1, { value: "member" });
      await store.set([name, ""], "ordered");
      await (await store.lock(name, { ttlMs: 10_000 })).release();
      expect(await store.get(name)).toBe("record");
      await store.delete(name);
      expect(await store.exists(name)).toBe(false);
      expect(await store.zRangeByScore(name, { withValues: true })).toEqual([
        { member: "", score: 1, value: "member" },
      ]);
      await store.zClear(name);
      expect(await store.get([name, ""])).toBe("ordered");
    }
  });

  it("shares no argument or result with the store", async ({ store, key }) => {
    const members = ["a"];
    const fields = { f: "1" };
    const name: [string, string] = [key(), "n"];
    const writes = [store.sAdd(key("set"), members), store.hSet(key("hash"), fields), store.set(name, "v")];
    members.push("b");
    fields.f = "2";
    name[1] = "other";
    await Promise.all(writes);
    (await store.sMembers(key("set"))).push("c");
    (await store.hGetAll(key("hash"))).f = "3";
    expect(await store.sMembers(key("set"))).toEqual(["a"]);
    expect(await store.hGetAll(key("hash"))).toEqual({ f: "1" });
    expect(await store.get([key(), "n"])).toBe("v");

    await store.zAdd(key(), "m", 1);
    for (const entry of await store.zRangeByScore(key())) entry.score = 2;
    expect(await store.zRangeByScore(key())).toEqual([{ member: "m", score: 1 }]);
  });
};
