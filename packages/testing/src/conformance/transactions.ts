import { json, type Transaction } from "@polykv/core";
import { expect } from "vitest";
import { expectHours, HOUR, refused, type Topic, times } from "./topic.js";

export const transactions: Topic = (it) => {
  it("holds writes until the commit, and reads them back meanwhile", async ({ store, tagged: k }) => {
    await store.set(k("old"), "v");
    const result = await store.transaction(async (tx) => {
      tx.as(json<number[]>()).set(k("new"), [1], { ttlMs: HOUR });
      tx.delete(k("old"));
      expect(await store.getMany([k("new"), k("old")])).toEqual([undefined, "v"]);
      return tx.getMany([k("new"), k("old")]);
    });
    expect([result, await store.getMany([k("new"), k("old")])]).toEqual([
      ["[1]", undefined],
      ["[1]", undefined],
    ]);
    await expectHours(store.ttl(k("new")), 1);
  });

  it("repeats reads, and refuses a lost update", async ({ store, key }) => {
    const tx = store.begin();
    expect(await tx.get(key())).toBeUndefined();
    await store.set(key(), "theirs");
    expect(await tx.get(key())).toBeUndefined();
    tx.set(key(), "mine");
    await refused(tx.commit(), "CONFLICT");
    expect(await store.get(key())).toBe("theirs");
  });

  it("refuses write skew", async ({ store, tagged: k }) => {
    await store.setMany([
      [k("a"), "on"],
      [k("b"), "on"],
    ]);
    const [first, second] = [store.begin(), store.begin()];
    for (const tx of [first, second]) await tx.getMany([k("a"), k("b")]);
    first.set(k("a"), "off");
    second.set(k("b"), "off");
    await first.commit();
    await refused(second.commit(), "CONFLICT");
    expect(await store.getMany([k("a"), k("b")])).toEqual(["off", "on"]);
  });

  it("validates a transaction that only reads", async ({ store, tagged: k }) => {
    let runs = 0;
    const seen = await store.transaction(async (tx) => {
      const a = await tx.get(k("a"));
      if (++runs === 1) await store.atomicWrite().set(k("a"), 1).set(k("b"), 1).exec();
      return [a, await tx.get(k("b"))];
    });
    expect([runs, seen]).toEqual([2, ["1", "1"]]);
  });

  it("loses no update under contention, with locks or without", async ({ store, key }) => {
    for (const lock of [undefined, [key()]]) {
      let runs = 0;
      await store.set(key(), 0);
      const increment = async (tx: Transaction<string, number>): Promise<void> => {
        runs++;
        tx.set(key(), Number(await tx.get(key())) + 1);
      };
      await Promise.all(times(6, () => store.transaction(increment, { lock })));
      expect(await store.get(key())).toBe("6");
      if (lock) expect(runs).toBe(6);
    }
  });

  it("gives up with CONFLICT", async ({ store, key }) => {
    let runs = 0;
    const beaten = store.transaction(
      async (tx) => {
        await tx.get(key());
        await store.set(key(), ++runs);
        tx.set(key(), "mine");
      },
      { attempts: 3 },
    );
    await refused(beaten, "CONFLICT");
    expect(await store.get(key())).toBe("3");
  });

  it("retries an error that stale values caused, and rethrows any other", async ({ store, key }) => {
    const own = new RangeError("mine");
    let runs = 0;
    const failing = store.transaction(
      async (tx) => {
        await tx.get(key());
        tx.set(key(), "mine");
        if (++runs === 1) await store.set(key(), "theirs");
        throw own;
      },
      { lock: [key()] },
    );
    await expect(failing).rejects.toBe(own);
    expect([runs, await store.get(key())]).toEqual([2, "theirs"]);
    expect(await (await store.lock(key(), { ttlMs: 1_000 })).release()).toBe(true);
  });

  it("lays its own writes over a range", async ({ store, key }) => {
    await store.setMany(["a", "b", "c", "e"].map((name) => [[key(), name], "old"]));
    const tx = store.begin();
    tx.delete([key(), "a"]);
    tx.set([key(), "c"], "new");
    tx.set([key(), "d"], "new");
    tx.set([key(), "f"], "new");
    expect(await tx.range(key(), { limit: 3 }).toArray()).toEqual([
      { name: "b", value: "old" },
      { name: "c", value: "new" },
      { name: "d", value: "new" },
    ]);
    expect((await tx.range(key(), { reverse: true, gt: "c" }).toArray()).map(({ name }) => name)).toEqual([
      "f",
      "e",
      "d",
    ]);
    tx.rollback();
    expect((await store.checksum(key())).count).toBe(4);
  });

  it("counts the entries that a range returned as read, and no others", async ({ store, key }) => {
    await store.setMany(["b", "c"].map((name) => [[key(), name], "old"]));
    const [spared, beaten] = [store.begin(), store.begin()];
    await spared.range(key(), { limit: 1 }).toArray();
    const entries = await beaten.range(key()).toArray();
    await store.delete([key(), "c"]);
    expect(await beaten.range(key()).toArray()).toEqual(entries);
    await store.set([key(), "a"], "inserted");
    await spared.commit();
    await refused(beaten.commit(), "CONFLICT");
  });

  it("throws CLOSED on any use after its end", async ({ store, key }) => {
    const [committed, rolledBack] = [store.begin(), store.begin()];
    await committed.commit();
    rolledBack.rollback();
    for (const tx of [committed, rolledBack, await store.transaction(async (leaked) => leaked)]) {
      await refused(tx.get(key()), "CLOSED");
      await refused(tx.range(key()).toArray(), "CLOSED");
      await refused((async () => tx.set(key(), "v"))(), "CLOSED");
    }
    await refused(rolledBack.commit(), "CLOSED");
  });
};
