import { expect } from "vitest";
import { BRIEF, HOUR, refused, type Topic, times } from "./topic.js";

export const locks: Topic = (it) => {
  it("has one holder at a time, each with a greater token", async ({ store, key }) => {
    const first = await store.lock(key(), { ttlMs: HOUR });
    await refused(store.lock(key(), { ttlMs: HOUR }), "CONFLICT");
    await refused(store.lock(key(), { ttlMs: HOUR, waitMs: 15 }), "CONFLICT");
    expect([await first.release(), await first.release(), await first.extend(HOUR)]).toEqual([true, false, false]);
    await store.deletePrefix(key());
    expect((await store.lock(key(), BRIEF)).token).toBeGreaterThan(first.token);
  });

  it("is lost with its lease, and then changes nothing", async ({ store, key, lapse }) => {
    const lost = await store.lock(key(), BRIEF);
    await lapse();
    expect(await lost.extend(HOUR)).toBe(false);
    const next = await store.lock(key(), { ttlMs: HOUR });
    expect([next.token > lost.token, await lost.release(), await lost.extend(1)]).toEqual([true, false, false]);
    await lapse();
    expect(await next.release()).toBe(true);
  });

  it("has its lease reset by extend, and is released by disposal", async ({ store, key, lapse }) => {
    expect(await (await store.lock(key(), { ttlMs: HOUR })).extend(1)).toBe(true);
    await lapse();
    await (await store.lock(key(), { ttlMs: HOUR }))[Symbol.asyncDispose]();
    await store.lock(key(), BRIEF);
  });

  it("makes contenders wait their turn", async ({ store, key, lapse }) => {
    const tokens: number[] = [];
    let holders = 0;
    await Promise.all(
      times(4, async () => {
        const lock = await store.lock([key(), "n"], { ttlMs: HOUR, waitMs: 30_000 });
        expect(++holders).toBe(1);
        tokens.push(lock.token);
        await lapse();
        holders--;
        await lock.release();
      }),
    );
    expect(tokens).toEqual([...new Set(tokens)].sort((a, b) => a - b));
  });

  it("touches no data, and no lock of another name", async ({ store, key }) => {
    await store.set(key(), "v");
    const held = [await store.lock(key(), { ttlMs: HOUR }), await store.lock([key(), ""], { ttlMs: HOUR })];
    expect([await store.get(key()), await store.exists([key(), ""]), await store.delete(key())]).toEqual([
      "v",
      false,
      true,
    ]);
    for (const lock of held) expect(await lock.release()).toBe(true);
  });
};
