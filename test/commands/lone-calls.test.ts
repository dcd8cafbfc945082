// A call that travels alone takes shorter ways, which must not show.

import { AsyncLocalStorage } from "node:async_hooks";
import { batching, text } from "polykv";
import { describe, expect, test } from "vitest";
import { backendNames, emptyStore } from "../support/backends.js";
import { codeOf } from "../support/helpers.js";

const MAX = Number.MAX_SAFE_INTEGER;

describe.each(backendNames)("on %s", (name) => {
  test("a program's codec sees the AsyncLocalStorage of its caller", async () => {
    const root = await emptyStore(name);
    const tenant = new AsyncLocalStorage();
    const codec = { encode: text.encode, decode: (stored) => `${tenant.getStore()}:${stored}` };
    await root.set("k", "v");
    for (const store of [root.as(codec), root.with(batching()).as(codec), root.as(codec).with(batching())]) {
      const read = await Promise.all(["a", "b"].map((each) => tenant.run(each, () => store.get("k"))));
      expect(read).toEqual(["a:v", "b:v"]);
    }
  });

  test.each([
    [MAX, 1, "OVERFLOW"],
    [-MAX, -1, "OVERFLOW"],
    [MAX, MAX, "OVERFLOW"],
    ["9007199254740992", -1, "NOT_AN_INTEGER"],
    ["9007199254740993", 0, "NOT_AN_INTEGER"],
    ["-9007199254740993", MAX, "NOT_AN_INTEGER"],
    ["9223372036854775807", 1, "NOT_AN_INTEGER"],
    ["-9223372036854775808", MAX, "NOT_AN_INTEGER"],
  ])("%s plus %d is %s, and leaves the value and its expiry", async (stored, amount, code) => {
    const store = await emptyStore(name);
    await store.set("n", stored, { ttlMs: 60_000 });
    for (const expiry of [undefined, { ttlMs: 3_600_000 }]) {
      expect(await codeOf(store.incrBy("n", amount, expiry))).toBe(code);
      expect(await store.get("n")).toBe(String(stored));
      expect(await store.ttl("n")).toBeLessThanOrEqual(60_000);
    }
  });
});
