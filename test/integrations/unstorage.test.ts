import { unstorageDriver } from "polykv/unstorage";
import { createStorage } from "unstorage";
import { describe, expect, test } from "vitest";
import { backendNames, emptyStore } from "../support/backends.js";

describe.each(backendNames)("on %s", (name) => {
  test("items are set, read, listed and removed", async () => {
    const storage = createStorage({ driver: unstorageDriver(await emptyStore(name)) });
    await storage.setItem("a:1", { n: 1 });
    await storage.setItems([
      { key: "a:2", value: "two" },
      { key: "b/1", value: 3 },
    ]);
    await storage.setItemRaw("raw", Buffer.of(0xff, 0));
    expect([await storage.getItem("a:1"), await storage.getItem("none"), await storage.hasItem("b:1")]).toEqual([
      { n: 1 },
      null,
      true,
    ]);
    expect(await storage.getItems(["a:2", "none"])).toEqual([
      { key: "a:2", value: "two" },
      { key: "none", value: null },
    ]);
    expect([...(await storage.getItemRaw("raw"))]).toEqual([0xff, 0]);
    await storage.removeItem("raw");
    expect([(await storage.getKeys()).sort(), (await storage.getKeys("a")).sort()]).toEqual([
      ["a:1", "a:2", "b:1"],
      ["a:1", "a:2"],
    ]);
  });

  test("a ttl is in seconds, and a mount clears only its own base", async () => {
    const store = await emptyStore(name);
    const storage = createStorage().mount("cache", unstorageDriver(store, { base: "mine", ttl: 3_600 }));
    await Promise.all([
      storage.setItem("cache:a", 1),
      storage.setItem("cache:b", 1, { ttl: 7_200 }),
      store.set("mineral", "v"),
    ]);
    expect([
      Math.round((await store.ttl("mine:a")) / 3_600_000),
      Math.round((await storage.getMeta("cache:b")).ttl / 3_600),
    ]).toEqual([1, 2]);
    await storage.clear();
    expect(await store.scan().toArray()).toEqual([{ key: "mineral", type: "value" }]);
  });
});
