import type { Store } from "@polykv/core";
import { expect } from "vitest";
import { expectHours, HOUR, refused, type Topic } from "./topic.js";

type Use = (store: Store, key: string) => Promise<unknown>;

/** For each type: how to make one, its reads with what they give for nothing, and its writes and checks. */
const TYPES: { create: Use; reads: [Use, unknown][]; writes: Use[] }[] = [
  {
    create: (store, key) => store.set(key, "1"),
    reads: [
      [(store, key) => store.get(key), undefined],
      [(store, key) => store.getMany([key, key], { snapshot: true }), [undefined, undefined]],
    ],
    writes: [
      (store, key) => store.setNX(key, "v"),
      (store, key) => store.setXX(key, "v"),
      (store, key) => store.compareAndSwap(key, undefined, "v"),
      (store, key) => store.update(key, () => "v"),
      (store, key) => store.incrBy(key, 1),
      (store, key) => store.atomicWrite().check(key, undefined).exec(),
    ],
  },
  {
    create: (store, key) => store.sAdd(key, "1"),
    reads: [
      [(store, key) => store.sMembers(key), []],
      [(store, key) => store.sIsMember(key, "1"), false],
    ],
    writes: [(store, key) => store.sAdd(key, "m"), (store, key) => store.sRem(key, "1")],
  },
  {
    create: (store, key) => store.hSet(key, { 1: "1" }),
    reads: [
      [(store, key) => store.hGetAll(key), {}],
      [(store, key) => store.hGet(key, "1"), undefined],
    ],
    writes: [
      (store, key) => store.hSet(key, { f: "v" }),
      (store, key) => store.hSetNX(key, "f", "v"),
      (store, key) => store.hIncrBy(key, "f", 1),
      (store, key) => store.hDel(key, "1"),
    ],
  },
];

export const types: Topic = (it) => {
  it("reads of another type find nothing, and writes throw WRONG_TYPE", async ({ store, key }) => {
    for (const [index, held] of TYPES.entries()) {
      const target = key(String(index));
      await held.create(store, target);
      const contents = (): Promise<unknown[]> => Promise.all(held.reads.map(([read]) => read(store, target)));
      const before = await contents();
      for (const other of TYPES.filter((type) => type !== held)) {
        for (const [read, nothing] of other.reads) expect(await read(store, target)).toEqual(nothing);
        for (const write of other.writes) await refused(write(store, target), "WRONG_TYPE");
      }
      expect(await contents()).toEqual(before);
    }
  });

  it("expiry works on every type", async ({ store, key }) => {
    for (const [index, { create }] of TYPES.entries()) {
      const target = key(String(index));
      await create(store, target);
      expect([await store.exists(target), await store.expire(target, HOUR)]).toEqual([true, true]);
      await expectHours(store.ttl(target), 1);
      expect([await store.persist(target), await store.ttl(target)]).toEqual([true, Infinity]);
    }
  });

  it("sets and deletes replace every type", async ({ store, key }) => {
    const replacements: [Use, string | undefined][] = [
      [(view, target) => view.set(target, "v"), "v"],
      [(view, target) => view.setMany([[target, "v"]]), "v"],
      [(view, target) => view.delete(target), undefined],
      [(view, target) => view.deleteMany([target]), undefined],
      [(view, target) => view.atomicWrite().deleteXX(target).exec(), undefined],
    ];
    for (const [index, { create }] of TYPES.entries()) {
      for (const [turn, [replace, value]] of replacements.entries()) {
        const target = key(`${index}.${turn}`);
        await create(store, target);
        await replace(store, target);
        expect(await store.batch((view) => [view.get(target), view.exists(target)])).toEqual([
          value,
          value !== undefined,
        ]);
      }
    }
  });
};
