import { expect } from "vitest";
import { allInvalid, expectHours, type FeatureTopic, HOUR, refused } from "../topic.js";

export const zIncrByStep: FeatureTopic = {
  use: (store, key) => store.atomicWrite().zIncrBy(key, "m", 1).exec(),
  rules(it) {
    it("adds to a score in an atomic write or a transaction, and keeps the value", async ({ store, key }) => {
      await store.zAdd(key(), "old", 1, { value: "v" });
      await store.atomicWrite().zIncrBy(key(), "old", 0.5).zIncrBy(key(), "new", -1).exec();
      await store.transaction(async (tx) => [tx.zIncrBy(key(), "old", 1), tx.zIncrBy(key(), "old", 2)]);
      expect(await store.zRangeByScore(key(), { withValues: true })).toEqual([
        { member: "new", score: -1 },
        { member: "old", score: 4.5, value: "v" },
      ]);
    });

    it("writes nothing for NaN, or a sum of opposite infinities", async ({ store, key }) => {
      await store.zAdd(key(), "m", Infinity);
      const add = (amount: number): Promise<unknown> =>
        store.atomicWrite().set(key(), "v").zIncrBy(key(), "m", amount).exec();
      await allInvalid([add(NaN), add(-Infinity)]);
      expect([await store.exists(key()), await store.zScore(key(), "m")]).toEqual([false, Infinity]);
    });
  },
};

export const hEdit: FeatureTopic = {
  use: (store, key) => store.transaction(async (tx) => [tx.hIncrBy(key, "a", 1), tx.hIncrBy(key, "b", 1)]),
  rules(it) {
    it("sets some fields and adds to others in one commit, or does neither", async ({ store, key }) => {
      const edit = (name: string, counted: string): Promise<void> =>
        store.transaction(async (tx) => {
          tx.hSet(key(), { [name]: "text" }, { ttlMs: HOUR });
          tx.hIncrBy(key(), counted, 1);
          tx.hIncrBy(key(), counted, 2);
        });
      await edit("a", "n");
      await edit("b", "n");
      await refused(edit("c", "a"), "NOT_AN_INTEGER");
      expect(await store.hGetAll(key())).toEqual({ a: "text", b: "text", n: "6" });
      await expectHours(store.ttl(key()), 1);
    });
  },
};
