import { expect } from "vitest";
import { allInvalid, BRIEF, bad, expectHours, type FeatureTopic, HOUR, refused, withExtra } from "../topic.js";

export const sAddNX: FeatureTopic = {
  use: (store, key) => store.sAddNX(key, "m"),
  rules(it) {
    it("adds only an absent member, and only then sets the expiry", async ({ store, key }) => {
      expect(await store.sIsMember(key(), "a")).toBe(false);
      expect(await store.sAddNX(key(), "a", { ttlMs: HOUR })).toBe(true);
      expect(await store.sAddNX(key(), "a", { ttlMs: 2 * HOUR })).toBe(false);
      expect([await store.sAddNX(key(), ""), await store.sIsMember(key(), "a")]).toEqual([true, true]);
      await expectHours(store.ttl(key()), 1);
    });

    it("starts afresh on an expired set", async ({ store, key, lapse }) => {
      await store.sAdd(key(), ["a", "b"], BRIEF);
      await lapse();
      expect([await store.sAddNX(key(), "a"), await store.sMembers(key())]).toEqual([true, ["a"]]);
    });

    it("is a condition of an atomic write", async ({ store, tagged: k }) => {
      const vote = (): Promise<unknown> =>
        store.atomicWrite().incrBy(k("n"), 1).sAddNX(k(), "m", { ttlMs: HOUR }).exec();
      expect([await vote(), await vote()]).toEqual([{ ok: true }, { ok: false, failures: [{ index: 1, key: k() }] }]);
      expect(await store.get(k("n"))).toBe("1");
      await expectHours(store.ttl(k()), 1);
      await refused(store.sAddNX(k("n"), "m"), "WRONG_TYPE");
    });

    it("refuses bad input", ({ store, key }) =>
      allInvalid([store.sAddNX(key(), bad(["m"])), store.sAddNX(key(), "m", { ttlMs: 0 })]));
  },
};

export const sRemXX: FeatureTopic = {
  use: (store, key) => store.sRemXX(key, "m"),
  rules(it) {
    it("says whether it removed the member", async ({ store, key }) => {
      await store.sAdd(key(), "a");
      expect([await store.sRemXX(key(), "b"), await store.exists(key())]).toEqual([false, true]);
      expect([await store.sRemXX(key(), "a"), await store.exists(key())]).toEqual([true, false]);
    });

    it("finds no member of an expired set", async ({ store, key, lapse }) => {
      await store.sAdd(key(), "a", BRIEF);
      await lapse();
      expect(await store.sRemXX(key(), "a")).toBe(false);
    });

    it("is a condition of an atomic write", async ({ store, tagged: k }) => {
      await store.sAdd(k(), "m");
      const take = (): Promise<unknown> => store.atomicWrite().incrBy(k("n"), 1).sRemXX(k(), "m").exec();
      expect([await take(), await take()]).toEqual([{ ok: true }, { ok: false, failures: [{ index: 1, key: k() }] }]);
      expect(await store.get(k("n"))).toBe("1");
      await refused(store.sRemXX(k("n"), "m"), "WRONG_TYPE");
    });

    it("refuses bad input", ({ store, key }) =>
      allInvalid([
        store.sRemXX(key(), bad(["m"])),
        store.sRemXX(...withExtra([key(), "a"], "b")),
        store
          .atomicWrite()
          .sRemXX(...withExtra([key(), "a"], "b"))
          .exec(),
      ]));
  },
};
