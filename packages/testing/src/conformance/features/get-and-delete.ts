import { json } from "@polykv/core";
import { expect } from "vitest";
import { allInvalid, BRIEF, bad, type FeatureTopic, refused, times } from "../topic.js";

export const getAndDelete: FeatureTopic = {
  use: (store, key) => store.getAndDelete(key),
  rules(it) {
    it("gives a value to one of the callers who race, and removes it", async ({ store, key }) => {
      for (const each of [key(), [key(), "n"] as const]) {
        await store.set(each, "");
        expect(await store.get(each)).toBe("");
        expect((await Promise.all(times(3, () => store.getAndDelete(each)))).sort()).toEqual([
          "",
          undefined,
          undefined,
        ]);
        expect(await store.get(each)).toBeUndefined();
      }
    });

    it("finds no expired value, and leaves another type alone", async ({ store, key, lapse }) => {
      await Promise.all([store.set(key(), "v", BRIEF), store.sAdd(key("set"), "m")]);
      await lapse();
      expect(await store.getAndDelete(key())).toBeUndefined();
      await refused(store.getAndDelete(key("set")), "WRONG_TYPE");
      expect(await store.exists(key("set"))).toBe(true);
    });

    it("hands back a removed value that the codec cannot read", async ({ store, key }) => {
      await store.set(key(), "not JSON");
      const error = await refused(store.as(json()).getAndDelete(key()), "INVALID_VALUE");
      expect(error.cause).toHaveProperty("removed", "not JSON");
    });

    it("refuses bad input", ({ store }) => allInvalid([store.getAndDelete(""), store.getAndDelete(bad(["p"]))]));
  },
};
