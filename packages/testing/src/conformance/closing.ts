import { json } from "@polykv/core";
import { expect } from "vitest";
import { HOUR, refused, type Topic } from "./topic.js";

export const closing: Topic = (it) => {
  it("lets calls in flight finish, in every view", async ({ openStore, key, lapse }) => {
    const store = await openStore();
    const slowly = async (): Promise<undefined> => void (await lapse());
    const calls = Promise.all([
      store.as(json()).get(key()),
      store.update(key(), slowly),
      store.transaction((tx) => slowly().then(() => tx.get(key()))),
    ]);
    await store.close();
    expect(await calls).toEqual([undefined, undefined, undefined]);
  });

  it("then refuses calls on every view, and can be repeated", async ({ openStore, key }) => {
    const store = await openStore();
    const view = store.as(json());
    await store.get(key());
    await view[Symbol.asyncDispose]();
    const calls = [
      store.get(key()),
      view.set(key(), 1),
      store.getMany([key()]),
      store.scan().toArray(),
      store.atomicWrite().exec(),
      store.begin().get(key()),
    ];
    await Promise.all(calls.map((call) => refused(call, "CLOSED")));
    await store.close();
  });

  it("ends a wait for a lock", async ({ openStore, key }) => {
    const store = await openStore();
    await store.lock(key(), { ttlMs: 10_000 });
    await Promise.all([refused(store.lock(key(), { ttlMs: 1, waitMs: HOUR }), "CLOSED"), store.close()]);
  });
};
