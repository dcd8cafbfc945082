import keyvTestSuite, { keyvIteratorTests } from "@keyv/test-suite";
import Keyv from "keyv";
import { createStore } from "polykv";
import { keyvStore } from "polykv/keyv";
import * as vitest from "vitest";
import { backendNames, places } from "../support/backends.js";

const { afterAll, beforeAll, describe, expect, test } = vitest;

describe.each(backendNames)("on %s", (name) => {
  let store;
  beforeAll(async () => {
    store = createStore((await places[name]())());
  });
  afterAll(() => store.close());

  keyvTestSuite(vitest, Keyv, () => keyvStore(store));
  keyvIteratorTests(vitest, Keyv, () => keyvStore(store));

  test("bulk calls work, a ttl reaches the backend, and clear spares other data", async () => {
    const keyv = new Keyv({ store: keyvStore(store), throwOnErrors: true });
    await store.set("other", "v");
    expect(
      await keyv.setMany([
        { key: "a", value: 1, ttl: 60_000.5 },
        { key: "b", value: 2 },
        { key: "c", value: 3, ttl: -1 },
      ]),
    ).toEqual([true, true, true]);
    expect(await keyv.hasMany(["a", "b", "c"])).toEqual([true, true, false]);
    expect([Math.round((await store.ttl("keyv:a")) / 60_000), await store.ttl("keyv:b")]).toEqual([1, Infinity]);
    await keyv.clear();
    expect(await store.getMany(["keyv:a", "other"])).toEqual([undefined, "v"]);
  });
});
