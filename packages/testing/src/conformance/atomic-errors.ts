import { expect } from "vitest";
import { MAX, refused, type Topic } from "./topic.js";

export const atomicErrors: Topic = (it) => {
  it("refuses a second write or check of one key or member", async ({ store, key }) => {
    await refused(store.atomicWrite().set(key(), "a").delete(key()).exec(), "INVALID_ARGUMENT");
    await refused(store.atomicWrite().hSet(key(), { a: 1 }).hSet(key(), { b: 1 }).exec(), "INVALID_ARGUMENT");
    await refused(store.atomicWrite().check(key(), "a").check(key(), "a").exec(), "INVALID_ARGUMENT");
    await refused(store.atomicWrite().zAdd(key(), "m", 1).zRem(key(), "m").exec(), "INVALID_ARGUMENT");
    expect(
      await store.atomicWrite().set(key(), "a").set([key(), "m"], "a").zAdd(key(), "m", 1).zAdd(key(), "n", 1).exec(),
    ).toEqual({ ok: true });
  });

  it("throws the earliest error, even if a condition also fails, and writes nothing", async ({ store, tagged: k }) => {
    await Promise.all([store.set(k("text"), "x"), store.set(k("full"), MAX), store.sAdd(k("set"), "m")]);
    const start = (): ReturnType<typeof store.atomicWrite> =>
      store.atomicWrite().set(k("written"), "v").setXX(k("missing"), "v");
    const error = await refused(start().incrBy(k("text"), 1).hSet(k("set"), { f: 1 }).exec(), "NOT_AN_INTEGER");
    expect([error.index, error.message]).toEqual([2, expect.stringContaining("incrBy")]);
    await refused(start().hSet(k("set"), { f: 1 }).incrBy(k("full"), 1).exec(), "WRONG_TYPE");
    await refused(start().incrBy(k("full"), 1).sAdd(k("text"), "m").exec(), "OVERFLOW");
    expect(await store.exists(k("written"))).toBe(false);
  });

  it("reports bad input at exec", async ({ store, key }) => {
    const error = await refused(
      store.atomicWrite().set(key(), "v").set("", "v").set(key("b"), "v".repeat(400_000)).exec(),
      "INVALID_ARGUMENT",
    );
    expect([error.index, await store.exists(key())]).toEqual([1, false]);
  });
};
