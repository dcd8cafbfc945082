// Our own backends take shorter ways for the commonest calls, which must not show.

import { AsyncLocalStorage } from "node:async_hooks";
import { batching, text } from "polykv";
import { describe, expect, test, vi } from "vitest";
import { backendNames, emptyStore, places, storeOn } from "../support/backends.js";
import { codeOf, errorOf } from "../support/helpers.js";
import { proxied } from "../support/proxied.js";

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
    const together = store.with(batching());
    const outcomes = [together.incrBy("a", 1), codeOf(together.incrBy("n", amount)), together.incrBy("z", -2)];
    expect(await Promise.all(outcomes)).toEqual([1, code, -2]);
    expect(await store.getMany(["a", "n", "z"])).toEqual(["1", String(stored), "-2"]);
    expect(await store.ttl("n")).toBeLessThanOrEqual(60_000);
  });

  test("a decorator that wraps run in a Proxy sees each call", async () => {
    let seen = 0;
    function apply(run, self, args) {
      seen++;
      return Reflect.apply(run, self, args);
    }
    const store = (await emptyStore(name)).with((inner) => ({ ...inner, run: new Proxy(inner.run, { apply }) }));
    await store.set("k", "v");
    await store.get("k");
    expect(seen).toBe(2);
  });

  test("vi.spyOn(backend, 'run') can inject a failure", async () => {
    const backend = (await places[name]())();
    vi.spyOn(backend, "run").mockImplementation((calls) => calls.map(() => Promise.reject(new Error("down"))));
    expect(await codeOf(storeOn(backend).set("k", "v"))).toBe("BACKEND");
  });
});

describe.each(["redis", "dynamodb"])("on %s", (name) => {
  test("an error's stack names its caller", async () => {
    const store = await emptyStore(name);
    await store.set("k", "text");
    async function chargeCustomer() {
      await store.incrBy("k", 1);
    }
    expect((await errorOf(chargeCustomer())).stack).toContain("chargeCustomer");
  });

  test("a timeout's stack names its caller", async () => {
    const { store, proxy } = await proxied(name, { timeoutMs: 300 });
    proxy.rule = () => "stall";
    async function loadProfile() {
      await store.get("k");
    }
    expect((await errorOf(loadProfile())).stack).toContain("loadProfile");
  });
});
