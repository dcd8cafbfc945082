import { json } from "@polykv/core";
import { expect } from "vitest";
import { BINARY, expectHours, HOUR, refused, type Topic, times } from "./topic.js";

export const conditions: Topic = (it) => {
  it("setNX writes only where there is nothing, and setXX only where there is a value", async ({ store, key }) => {
    expect(await store.setXX(key(), "a")).toBe(false);
    expect(await store.exists(key())).toBe(false);
    expect(await store.setNX(key(), "")).toBe(true);
    expect(await store.setNX(key(), "b")).toBe(false);
    expect(await store.get(key())).toBe("");
    expect(await store.setXX(key(), "c")).toBe(true);
    expect(await store.get(key())).toBe("c");
  });

  it("one of many setNX wins", async ({ store, key }) => {
    const won = await Promise.all(times(12, (index) => store.setNX(key(), index)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await store.get(key())).toBe(String(won.indexOf(true)));
  });

  it("compareAndSwap creates, swaps and deletes, and otherwise says what is there", async ({ store, key }) => {
    expect(await store.compareAndSwap(key(), "", "a")).toEqual({ ok: false, current: undefined });
    expect(await store.compareAndSwap(key(), undefined, undefined)).toEqual({ ok: true });
    expect(await store.compareAndSwap(key(), undefined, "5")).toEqual({ ok: true });
    expect(await store.compareAndSwap(key(), undefined, "b")).toEqual({ ok: false, current: "5" });
    expect(await store.compareAndSwap(key(), "05", "b")).toEqual({ ok: false, current: "5" });
    expect(await store.compareAndSwap(key(), 5, BINARY)).toEqual({ ok: true });
    expect(await store.compareAndSwap(key(), BINARY, undefined)).toEqual({ ok: true });
    expect(await store.exists(key())).toBe(false);
  });

  it("update stores what the transform returns, and nothing for undefined", async ({ store, key }) => {
    expect(await store.update(key(), () => undefined)).toBeUndefined();
    expect(await store.exists(key())).toBe(false);
    expect(await store.update(key(), async (current) => (current === undefined ? 1 : 2))).toBe("1");
    expect(await store.update(key(), () => undefined)).toBe("1");
  });

  it("update keeps the expiry unless given one", async ({ store, key }) => {
    await store.set(key(), "a", { ttlMs: HOUR });
    await store.update(key(), () => "b");
    await expectHours(store.ttl(key()), 1);
    await store.update(key(), () => "c", { ttlMs: 2 * HOUR });
    await expectHours(store.ttl(key()), 2);
  });

  it("update loses nothing under contention", async ({ store, key }) => {
    const lists = store.as(json<number[]>());
    await Promise.all(times(8, (index) => lists.update(key(), (list = []) => [...list, index])));
    expect((await lists.get(key()))?.sort()).toEqual(times(8, (index) => index));
  });

  it("update gives up with CONFLICT, and passes on the transform's own error", async ({ store, key }) => {
    let tries = 0;
    const beaten = store.update(key(), () => store.set(key(), ++tries).then(() => "mine"), { attempts: 3 });
    expect((await refused(beaten, "CONFLICT")).retryable).toBe(true);
    expect(await store.get(key())).toBe("3");
    const own = new RangeError("mine");
    await expect(store.update(key(), () => Promise.reject(own))).rejects.toBe(own);
  });
};
