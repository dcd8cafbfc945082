// One of everything that can be stored. The files in fixtures/format-1 hold this data as format 1 stores it.

import { bytes } from "polykv";
import { expect } from "vitest";

const END = Date.UTC(2100, 0, 1);
const BINARY = Uint8Array.of(0xff, 0);
const LONG = "a field whose name is too long to be its own tag";

export async function writeSample(store) {
  const expiry = { ttlMs: END - Date.now() };
  await store.batch((view) => [
    view.set("text", "\ufeffé 😀\n"),
    view.set("empty", ""),
    view.set("counter", -5),
    view.set("not a counter", "05"),
    view.set("binary", BINARY, expiry),
    view.sAdd("set", ["", "a", "é"], expiry),
    view.hSet("hash", { "": 1, ["__proto__"]: BINARY, [LONG]: "v" }, expiry),
    view.zAdd("both", "low", -Infinity),
    view.zAdd("both", "", 0, { value: BINARY }),
    view.zAdd("both", "tenth", 0.1, { value: 7 }),
    view.zAdd("x{tag}", "m", -1e21),
    view.zAdd("no}tag", "m", 1),
    view.set(["both", ""], 1),
    view.set(["both", "é"], BINARY, expiry),
    view.set(["expiring", "n"], "v", expiry),
  ]);
}

/** Reads all of the sample, through ranges and conditions as well as plainly. */
export async function expectSample(store) {
  const raw = store.as(bytes);
  const utf8 = (text) => new TextEncoder().encode(text);
  const found = (await store.scan().toArray()).map(({ key, type }) => `${key}: ${type}`);
  expect([...new Set(found)].sort()).toEqual([
    "binary: value",
    "both: partition",
    "both: sortedSet",
    "counter: value",
    "empty: value",
    "expiring: partition",
    "hash: hash",
    "not a counter: value",
    "no}tag: sortedSet",
    "set: set",
    "text: value",
    "x{tag}: sortedSet",
  ]);
  expect(await store.getMany(["text", "empty", "counter", "not a counter", ["expiring", "n"]])).toEqual([
    "\ufeffé 😀\n",
    "",
    "-5",
    "05",
    "v",
  ]);
  expect(await store.sMembers("set")).toEqual(["", "a", "é"]);
  expect(Object.entries(await raw.hGetAll("hash"))).toEqual([
    ["", utf8("1")],
    ["__proto__", BINARY],
    [LONG, utf8("v")],
  ]);
  expect(await raw.zRangeByScore("both", { lte: 0.1, withValues: true })).toEqual([
    { member: "low", score: -Infinity },
    { member: "", score: 0, value: BINARY },
    { member: "tenth", score: 0.1, value: utf8("7") },
  ]);
  expect([await store.zCount("x{tag}", { gte: -1e21, lte: -1e21 }), await store.zScore("no}tag", "m")]).toEqual([1, 1]);
  expect(await raw.range("both").toArray()).toEqual([
    { name: "", value: utf8("1") },
    { name: "é", value: BINARY },
  ]);
  for (const key of ["binary", "set", "hash", ["both", "é"], ["expiring", "n"]])
    expect(Math.abs(Date.now() + (await store.ttl(key)) - END)).toBeLessThan(30_000);
  expect([await store.ttl("text"), await store.ttl(["both", ""])]).toEqual([Infinity, Infinity]);
  expect(await store.atomicWrite().check("binary", BINARY).check("counter", -5).check(["both", ""], 1).exec()).toEqual({
    ok: true,
  });
}

/** Writes over the sample, which works only if what was stored has the form that writes rely on. */
export async function expectSampleWritable(store) {
  expect([
    await store.incrBy("counter", 1),
    await store.hIncrBy("hash", "", 1),
    await store.zIncrBy("both", "tenth", 1),
  ]).toEqual([-4, 2, 1.1]);
  await store.hDel("hash", ["", "__proto__", LONG]);
  expect([await store.exists("hash"), await store.deleteRange("both"), await store.zClear("both")]).toEqual([
    false,
    2,
    3,
  ]);
}
