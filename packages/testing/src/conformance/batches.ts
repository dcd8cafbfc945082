import { json } from "@polykv/core";
import { expect } from "vitest";
import { refused, type Topic } from "./topic.js";

export const batches: Topic = (it) => {
  it("gives the results of the calls made one by one", async ({ store, key }) => {
    const results = await store.batch((view) => [
      view.get(key()),
      view.set(key(), 1),
      view.get(key()),
      view.incrBy(key(), 1),
      view.incrBy(key(), 1),
      view.as(json<number>()).get(key()),
      view.delete(key()),
      view.getMany([key()]),
      view.zAdd(key(), "m", 1),
      view.zCount(key()),
      view.zRem(key(), "m"),
    ]);
    expect(results).toEqual([undefined, undefined, "1", 2, 3, 3, true, [undefined], undefined, 1, undefined]);
  });

  it("keeps calls of several steps in their place", async ({ store, key }) => {
    const results = await store.batch((view) => [
      view.set([key(), "n"], "a"),
      view.update([key(), "n"], (current) => `${current}b`),
      view.range(key()).toArray(),
      view.transaction(async (tx) => tx.set([key(), "n"], `${await tx.get([key(), "n"])}c`)),
      view.batch((inner) => [inner.get([key(), "n"])]),
      view.deleteRange(key()),
      view.exists([key(), "n"]),
    ]);
    expect(results).toEqual([undefined, "ab", [{ name: "n", value: "ab" }], undefined, ["abc"], 1, false]);
  });

  it("sends nothing if the queue throws, or returns no array", async ({ store, key }) => {
    const own = new RangeError("mine");
    const throwing = store.batch((view) => {
      void [view.set(key(), 1), view.update(key(), () => 1), view.get("")];
      throw own;
    });
    await expect(throwing).rejects.toBe(own);
    await refused(
      store.batch((async (view: typeof store) => [await view.incrBy(key(), 1)]) as never),
      "INVALID_ARGUMENT",
    );
    expect(await store.exists(key())).toBe(false);
  });

  it("runs every call though one fails, then throws the first error", async ({ store, key }) => {
    await store.set(key(), "text");
    await refused(
      store.batch((view) => [view.incrBy(key(), 1), view.get(""), view.sAdd(key(), "m"), view.set(key("b"), "v")]),
      "NOT_AN_INTEGER",
    );
    expect(await store.get(key("b"))).toBe("v");
  });
};
