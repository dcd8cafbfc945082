import { bytes, limits } from "polykv";
import { unstorageDriver } from "polykv/unstorage";
import { createStorage, restoreSnapshot, snapshot } from "unstorage";
import redisDriver from "unstorage/drivers/redis";
import { describe, expect, onTestFinished, test } from "vitest";
import { backendNames, emptyStore, redisUrl, unique } from "../support/backends.js";

const PNG = Buffer.of(137, 80, 0, 255);

/** Writes items of every kind, and gives what each way of reading finds, also after a snapshot is restored. */
async function observe(storage) {
  const raws = [
    PNG,
    Buffer.from("é"),
    Buffer.from("1.0"),
    Buffer.from("base64:AA=="),
    Buffer.of(),
    Uint8Array.of(1, 2, 3),
  ];
  raws.push(
    Uint8Array.of(9, 255, 9).subarray(1, 2),
    Uint8Array.of(255, 1).buffer,
    [255, 2],
    "two\nlines",
    "",
    "base64:/w==",
  );
  const items = ["text", "", 5, null, { a: [1] }, new Date(0), "base64:AQI="];
  await Promise.all([
    ...raws.map((value, index) => storage.setItemRaw(`raw/${index}`, value)),
    ...items.map((value, index) => storage.setItem(`item/${index}`, value)),
  ]);
  const keys = [...(await storage.getKeys()).sort(), "none"];
  const read = (method) => Promise.all(keys.map((key) => storage[method](key)));
  const saved = await snapshot(storage, "");
  const seen = [keys, saved, await read("getItem"), await read("getItemRaw"), await storage.getItems(keys)];
  await storage.clear();
  await restoreSnapshot(storage, saved);
  return [...seen, await read("getItemRaw")];
}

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

  test("every kind of item reads as it does from unstorage's Redis driver", async () => {
    const reference = createStorage({ driver: redisDriver({ url: redisUrl, base: unique() }) });
    onTestFinished(() => reference.dispose());
    const storage = createStorage({ driver: unstorageDriver(await emptyStore(name)) });
    expect(await observe(storage)).toStrictEqual(await observe(reference));
    expect(await storage.getItemRaw("raw:0")).toStrictEqual(PNG);
  });

  test("raw bytes are kept whole, up to a record's size, and other values are refused", async () => {
    const storage = createStorage({ driver: unstorageDriver(await emptyStore(name)) });
    const large = [262_494, 262_495, limits.recordBytes].map((size) => Buffer.alloc(size, "a"));
    for (const value of [
      ...large,
      Buffer.alloc(limits.recordBytes, 0xff),
      Uint16Array.of(1_000),
      new DataView(Uint8Array.of(7).buffer),
    ]) {
      await storage.setItemRaw("k", value);
      expect(Buffer.compare(await storage.getItemRaw("k"), new Uint8Array(value.buffer))).toBe(0);
    }
    for (const value of [{ a: 1 }, [256], ["a"]])
      await expect(storage.setItemRaw("k", value)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await expect(storage.setItemRaw("k", Buffer.alloc(300_000, "base64:"))).rejects.toMatchObject({
      code: "TOO_LARGE",
    });
  });

  test("raw items that release 1 stored open, and binary ones are still stored its way", async () => {
    const store = await emptyStore(name);
    const storage = createStorage({ driver: unstorageDriver(store) });
    const stored = { png: PNG, low: Buffer.of(1, 2, 3), text: Buffer.from("é") };
    await store.setMany(Object.entries(stored).map(([key, value]) => [`unstorage:${key}`, value]));
    expect((await snapshot(storage, "")).png).toBe("base64:iVAA/w==");
    expect(await Promise.all(Object.keys(stored).map((key) => storage.getItemRaw(key)))).toStrictEqual([
      PNG,
      stored.low,
      "é",
    ]);
    await Promise.all([storage.setItemRaw("png", PNG), storage.setItemRaw("text", stored.text)]);
    expect([[...(await store.as(bytes).get("unstorage:png"))], await store.get("unstorage:text")]).toEqual([
      [...PNG],
      "base64:w6k=",
    ]);
  });
});
