import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import keyvTestSuite, { keyvIteratorTests } from "@keyv/test-suite";
import Keyv5 from "keyv";
import Keyv6, { keyvStorageCapability } from "keyv6";
import { createStore, namespace } from "polykv";
import { faults } from "polykv/faults";
import { keyvStore } from "polykv/keyv";
import * as vitest from "vitest";
import { backendNames, emptyStore, places } from "../support/backends.js";
import { execute, tempFolder } from "../support/helpers.js";

const { afterAll, beforeAll, describe, expect, test } = vitest;

const YEAR = 31_536_000_000;

const setups = {
  "Keyv 5": (store, options) => new Keyv5({ store: keyvStore(store), throwOnErrors: true, ...options }),
  "Keyv 5 without useKeyPrefix": (store, options) => setups["Keyv 5"](store, { useKeyPrefix: false, ...options }),
  "Keyv 6": (store, options) => new Keyv6({ store: keyvStore(store), ...options }),
};

async function entriesOf(keyv) {
  const entries = {};
  for await (const [key, value] of keyv.iterator()) entries[key] = value;
  return entries;
}

async function keysOf(store) {
  return (await store.scan().toArray()).map(({ key }) => key).sort();
}

describe.each(backendNames)("on %s", (name) => {
  describe("Keyv 5's own suite", () => {
    let store;
    beforeAll(async () => {
      store = createStore((await places[name]())());
    });
    afterAll(() => store.close());

    keyvTestSuite(vitest, Keyv5, () => keyvStore(store));
    keyvIteratorTests(vitest, Keyv5, () => keyvStore(store));
  });

  describe.each(Object.entries(setups))("%s", (_, open) => {
    test("single and bulk calls work, and clear removes only Keyv's keys", async () => {
      const store = await emptyStore(name);
      await Promise.all([store.set("a", "mine"), store.sAdd("keyvs", "m"), store.zAdd("scores", "m", 1)]);
      const keyv = open(store);
      const values = { a: { bytes: Buffer.of(0xff) }, "::1": null, "x:y": 0 };
      expect(await keyv.get("a")).toBeUndefined();
      expect(await keyv.setMany(Object.entries(values).map(([key, value]) => ({ key, value })))).toEqual([
        true,
        true,
        true,
      ]);
      expect([await keyv.set("b", 2), await keyv.has("b"), await keyv.delete("b"), await keyv.delete("b")]).toEqual([
        true,
        true,
        true,
        false,
      ]);
      expect(await keyv.getMany(["a", "b", "::1"])).toEqual([values.a, undefined, null]);
      expect(await keyv.hasMany(["x:y", "b"])).toEqual([true, false]);
      expect(await entriesOf(keyv)).toEqual(values);
      await keyv.clear();
      expect([await keysOf(store), await store.get("a")]).toEqual([["a", "keyvs", "scores"], "mine"]);
    });

    test("a ttl of any size reaches the backend", async () => {
      const store = await emptyStore(name);
      const keyv = open(store);
      const ttls = {
        a: YEAR + 0.5,
        b: 40 * YEAR,
        c: undefined,
        d: 0,
        e: Infinity,
        f: 1e300,
        g: Number.MAX_SAFE_INTEGER - 1e13,
      };
      for (const [key, ttl] of Object.entries(ttls)) await keyv.set(key, 1, ttl);
      await keyv.setMany(Object.entries(ttls).map(([key, ttl]) => ({ key: `many-${key}`, value: 1, ttl })));
      const years = await Promise.all(
        (await keysOf(store)).map(async (key) => Math.round((await store.ttl(key)) / YEAR)),
      );
      const expected = [1, 40, Infinity, Infinity, Infinity, Infinity, Math.round(ttls.g / YEAR)];
      expect(years).toEqual([...expected, ...expected]);
    });

    test("namespaces stay apart", async () => {
      const store = await emptyStore(name);
      const [a, ab, plain] = [open(store, { namespace: "a" }), open(store, { namespace: "ab" }), open(store)];
      await Promise.all([a.set("k", 1), ab.set("k", 2), plain.set("k", 3), plain.set("a:k", 4)]);
      expect([await a.get("k"), await entriesOf(a), await ab.delete("k"), await a.has("k")]).toEqual([
        1,
        { k: 1 },
        true,
        true,
      ]);
      await ab.set("k", 2);
      await a.clear();
      expect(await Promise.all([a, ab, plain].map(entriesOf))).toEqual([{}, { k: 2 }, { k: 3, "a:k": 4 }]);
    });

    test("an outage is an error", async () => {
      const keyv = open((await emptyStore(name)).with(faults({ unavailable: 1 })));
      await expect(keyv.get("k")).rejects.toMatchObject({ code: "UNAVAILABLE" });
      await expect(keyv.set("k", 1)).rejects.toMatchObject({ code: "UNAVAILABLE" });
    });
  });

  test.each(["Keyv 5 without useKeyPrefix", "Keyv 6"])("%s keeps apart what looks like a prefix", async (setup) => {
    const store = await emptyStore(name);
    const [outer, inner] = ["a", "a:b"].map((namespace) => setups[setup](store, { namespace }));
    await Promise.all([outer.set("k", 1), outer.set("a:k", 2), outer.set("b:k", 3), inner.set("k", 4)]);
    expect(await entriesOf(outer)).toEqual({ k: 1, "a:k": 2, "b:k": 3 });
    await outer.clear();
    expect(await entriesOf(inner)).toEqual({ k: 4 });
    await inner.clear();
    expect(await keysOf(store)).toEqual([]);
  });

  test("entries lie where the manual says", async () => {
    const store = await emptyStore(name);
    for (const [index, open] of Object.values(setups).entries())
      await open(store, { namespace: "n" }).set(`k${index}`, 1);
    await setups["Keyv 6"](store, { namespace: "a:b" }).set("k", 1);
    expect(await keysOf(store)).toEqual(["a%3Ab:k", "n:k0", "n:k2", "n:~unprefixed:k1"]);
    expect(await store.get("n:k2")).toBe('{"value":1}');
  });

  test("what release 1 stored opens in both versions", async () => {
    const store = await emptyStore(name);
    await store.setMany(["keyv:k", "users:k", "view:k"].map((key) => [key, `{"value":"${key}"}`]));
    for (const open of [setups["Keyv 5"], setups["Keyv 6"]]) {
      expect([await open(store).get("k"), await open(store, { namespace: "users" }).get("k")]).toEqual([
        "keyv:k",
        "users:k",
      ]);
    }
    const bare = setups["Keyv 5 without useKeyPrefix"](store.with(namespace("view")), { namespace: undefined });
    expect([await bare.get("k"), await entriesOf(bare)]).toEqual(["view:k", { k: "view:k" }]);
    await bare.clear();
    expect(await keysOf(store)).toEqual(["keyv:k", "users:k"]);
  });

  test("what release 1 stored without useKeyPrefix opens until it is replaced, and the program's own keys stay", async () => {
    const store = await emptyStore(name);
    await store.setMany(
      Object.entries({ kept: '{"value":1}', replaced: '{"value":2}', deleted: '{"value":3}', own: "text" }),
    );
    const keyv = setups["Keyv 5 without useKeyPrefix"](store, { namespace: "n" });
    expect([await keyv.get("kept"), await keyv.get(["replaced", "own"]), await keyv.has("kept")]).toEqual([
      1,
      [2, undefined],
      true,
    ]);
    await Promise.all([keyv.set("replaced", 4), keyv.set("own", 5)]);
    expect([await keyv.delete("deleted"), await keyv.get("replaced")]).toEqual([true, 4]);
    await keyv.clear();
    expect(await keysOf(store)).toEqual(["kept", "own"]);
  });

  test("Keyv 5s that share an adapter keep their keys", async () => {
    const store = await emptyStore(name);
    const shared = keyvStore(store);
    const keyvs = ["a", "b"].map((namespace) => new Keyv5({ store: shared, namespace }));
    await Promise.all(keyvs.map((keyv) => keyv.set("k", 1)));
    expect(await keysOf(store)).toEqual(["a:k", "b:k"]);
  });

  test("deleteMany gives Keyv 5 one boolean and its hook, and Keyv 6 a boolean for each key", async () => {
    const store = await emptyStore(name);
    const [five, six] = [setups["Keyv 5"](store), setups["Keyv 6"](store)];
    const deleted = [];
    five.hooks.addHandler("postDelete", ({ key }) => deleted.push(key));
    await Promise.all([five.set("a", 1), six.set("b", 1)]);
    expect([await five.deleteMany(["a", "none"]), deleted]).toEqual([false, [["keyv:a", "keyv:none"]]]);
    expect([await six.deleteMany(["b", "none"]), await keysOf(store)]).toEqual([[true, false], []]);
  });

  test("a time that has passed removes the entry", async () => {
    const store = await emptyStore(name);
    const [five, six] = [setups["Keyv 5"](store), setups["Keyv 6"](store)];
    await six.setMany(["a", "b", "c", "d"].map((key) => ({ key, value: 1 })));
    await five.set("a", 2, -1);
    await five.setMany([{ key: "b", value: 2, ttl: -1 }]);
    await six.setRaw("c", { value: 2, expires: 60_000 });
    await six.setManyRaw([{ key: "d", value: { value: 2, expires: 0 } }]);
    expect(await keysOf(store)).toEqual([]);
  });

  test("called without a Keyv, as Keyv 6's suite does, it follows either contract", async () => {
    const store = await emptyStore(name);
    const adapter = keyvStore(store);
    await Promise.all([adapter.set("ttl", "v", YEAR), adapter.set("time", "v", Date.now() + YEAR)]);
    await adapter.set("past", "v", Date.now() - 1);
    const years = await Promise.all(["ttl", "time"].map(async (key) => Math.round((await store.ttl(key)) / YEAR)));
    expect([years, await adapter.deleteMany(["time", "past"])]).toEqual([
      [1, 1],
      [true, false],
    ]);
    expect(
      await Promise.all(["getMany", "setMany", "hasMany", "deleteMany"].map((method) => adapter[method]([]))),
    ).toEqual([[], [], [], []]);
    adapter.namespace = "n";
    await adapter.set("k", "v");
    expect(await entriesOf(adapter)).toEqual({ k: "v" });
  });
});

test("Keyv 6 uses the adapter as it is, and a later look at it changes nothing", async () => {
  const store = await emptyStore("memory");
  const [five, six] = [keyvStore(store), keyvStore(store)];
  const keyvs = [new Keyv5(five, { namespace: "five" }), new Keyv6(six)];
  expect(keyvs[1].store).toBe(six);
  const existing = ({ methods }) =>
    Object.keys(methods)
      .filter((name) => methods[name].exists)
      .sort();
  expect([existing(five.capabilities), six.opts.dialect]).toEqual([existing(keyvStorageCapability(six)), "redis"]);
  await Promise.all(keyvs.map((keyv) => keyv.set("k", 1, YEAR)));
  for (const key of ["five:k", "keyv:k"]) expect(Math.round((await store.ttl(key)) / YEAR)).toBe(1);
});

test.each([
  ["5", "keyv/dist/index.d.ts", "KeyvStoreAdapter"],
  ["6", "keyv6/dist/index.d.mts", "KeyvStorageAdapter"],
])("a program compiles with the types of Keyv %s", async (_, types, adapter) => {
  const folder = tempFolder();
  const own = Object.entries(JSON.parse(readFileSync("tsconfig.json", "utf8")).compilerOptions.paths);
  const paths = Object.fromEntries(
    [...own, ["keyv", [`node_modules/${types}`]]].map(([name, [path]]) => [name, [resolve(path)]]),
  );
  const compilerOptions = {
    noEmit: true,
    declaration: false,
    rootDir: "/",
    typeRoots: [resolve("node_modules/@types")],
    paths,
  };
  writeFileSync(
    `${folder}/tsconfig.json`,
    JSON.stringify({ extends: resolve("tsconfig.base.json"), compilerOptions, files: ["main.mts"] }),
  );
  writeFileSync(
    `${folder}/main.mts`,
    `import Keyv, { type ${adapter} } from "keyv";
    import { keyvStore } from "polykv/keyv";
    declare const store: Parameters<typeof keyvStore>[0];
    const adapter: ${adapter} = keyvStore(store);
    export const keyvs = [new Keyv<number>(adapter, { namespace: "n" }), new Keyv({ store: keyvStore(store) })];`,
  );
  expect(await execute("node_modules/.bin/tsc", ["-p", folder])).toMatchObject({ code: 0, stdout: "" });
});
