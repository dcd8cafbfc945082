import type { Key, Store } from "@polykv/core";
import { expect } from "vitest";
import { BRIEF, expectHours, HOUR, type Topic } from "./topic.js";

export const expiry: Topic = (it) => {
  it("is set, read and removed", async ({ store, key }) => {
    for (const target of [key(), [key(), "n"]] as Key[]) {
      expect([await store.ttl(target), await store.expire(target, HOUR), await store.persist(target)]).toEqual([
        undefined,
        false,
        false,
      ]);
      await store.set(target, "v");
      expect([await store.ttl(target), await store.persist(target), await store.expire(target, HOUR)]).toEqual([
        Infinity,
        true,
        true,
      ]);
      await expectHours(store.ttl(target), 1);
      expect([await store.persist(target), await store.ttl(target)]).toEqual([true, Infinity]);
    }
  });

  it("is replaced by a write of a value, unless kept", async ({ store, key }) => {
    for (const target of [key(), [key(), "n"]] as Key[]) {
      await store.setNX(target, "v", { ttlMs: HOUR });
      await store.setXX(target, "v", { ttlMs: "keep" });
      await store.compareAndSwap(target, "v", "v", { ttlMs: "keep" });
      await expectHours(store.ttl(target), 1);
      for (const write of [
        () => store.set(target, "v"),
        () => store.setXX(target, "v"),
        () => store.compareAndSwap(target, "v", "v"),
      ]) {
        await store.expire(target, HOUR);
        await write();
        expect(await store.ttl(target)).toBe(Infinity);
      }
    }
  });

  it("hides a value that was read while it lived", async ({ store, key, lapse }) => {
    await store.set(key(), "v", { ttlMs: 30 });
    await store.get(key());
    await lapse(35);
    expect(await store.get(key())).toBeUndefined();
  });

  it("makes a key absent for every read", async ({ store, key, lapse }) => {
    await Promise.all([
      store.set(key(), "v", BRIEF),
      store.set([key(), "n"], "v", BRIEF),
      store.sAdd(key("set"), "m", BRIEF),
      store.hSet(key("hash"), { f: 1 }, BRIEF),
    ]);
    await lapse();
    expect(await store.getMany([key(), [key(), "n"]])).toEqual([undefined, undefined]);
    expect(await store.getMany([key(), [key(), "n"]], { snapshot: true })).toEqual([undefined, undefined]);
    expect([await store.exists(key()), await store.ttl(key()), await store.exists([key(), "n"])]).toEqual([
      false,
      undefined,
      false,
    ]);
    expect([await store.sMembers(key("set")), await store.sIsMember(key("set"), "m")]).toEqual([[], false]);
    expect([await store.hGetAll(key("hash")), await store.hGet(key("hash"), "f")]).toEqual([{}, undefined]);
    expect(await store.range(key()).toArray()).toEqual([]);
    expect(await store.scan({ prefix: key("") }).toArray()).toEqual([]);
  });

  it("makes a key absent for every write and condition", async ({ store, key, lapse }) => {
    const writes: ((view: Store, target: string) => Promise<unknown>)[] = [
      (view, target) => view.setNX(target, "new"),
      (view, target) => view.setXX(target, "new"),
      (view, target) => view.compareAndSwap(target, "5", "new"),
      (view, target) => view.compareAndSwap(target, undefined, "new", { ttlMs: "keep" }),
      (view, target) => view.incrBy(target, 1),
      (view, target) => view.delete(target),
      (view, target) => view.expire(target, HOUR),
      (view, target) => view.persist(target),
      (view, target) => view.sAdd(target, "new"),
      (view, target) => view.sRem(target, "old"),
      (view, target) => view.hSet(target, { new: 1 }),
      (view, target) => view.hSetNX(target, "old", 1),
      (view, target) => view.hIncrBy(target, "old", 1),
      (view, target) => view.hDel(target, "old"),
      (view, target) => view.atomicWrite().check(target, undefined).incrBy(target, 1).exec(),
      (view, target) => view.atomicWrite().sAdd(target, "new").exec(),
      (view, target) => view.atomicWrite().hDel(target, "old").exec(),
      (view, target) =>
        view
          .atomicWrite()
          .deleteXX(target)
          .exec()
          .then(({ ok }) => ok),
    ];
    const after = async (target: string, write: (typeof writes)[number]): Promise<unknown[]> => [
      await write(store, target),
      await store.batch((view) => [view.get(target), view.sMembers(target), view.hGetAll(target), view.ttl(target)]),
    ];
    await Promise.all(
      writes.map(async (write, index) => {
        const [value, set, hash, fresh] = ["value", "set", "hash", "fresh"].map((kind) => key(kind + index)) as [
          string,
          string,
          string,
          string,
        ];
        await Promise.all([
          store.set(value, "5", BRIEF),
          store.sAdd(set, ["old", "older"], BRIEF),
          store.hSet(hash, { old: 5, older: 5 }, BRIEF),
        ]);
        await lapse();
        const expected = await after(fresh, write);
        for (const target of [value, set, hash]) expect(await after(target, write)).toEqual(expected);
      }),
    );
  });
};
