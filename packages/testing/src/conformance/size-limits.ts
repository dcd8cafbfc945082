import { bytes, limits } from "@polykv/core";
import { expect } from "vitest";
import { HOUR, refused, type Topic, times } from "./topic.js";

/** Pads text to a number of bytes, mostly with two-byte characters so that a count of characters would be wrong. */
function padded(start: string, size: number): string {
  const room = size - Buffer.byteLength(start);
  return start + "é".repeat(Math.floor(room / 2)) + "x".repeat(room % 2);
}

export const sizeLimits: Topic = (it) => {
  it("takes the longest key, name and value, and not a byte more", async ({ store, key, namespaceBytes }) => {
    const longKey = padded(key(), limits.keyBytes - namespaceBytes);
    const name = padded("", limits.nameBytes);
    const value = padded("", limits.recordBytes);
    const payload = new Uint8Array(limits.payloadBytes).fill(0xff);
    await store.set([longKey, name], value, { ttlMs: HOUR });
    await store.zAdd(longKey, name, 0, { value: payload });
    await (await store.lock([longKey, name], { ttlMs: HOUR })).release();
    expect((await store.range(longKey, { gte: name, lte: name }).toArray())[0]?.value === value).toBe(true);
    expect((await store.as(bytes).zRangeByLex(longKey, { lte: name, withValues: true }))[0]?.value?.length).toBe(
      payload.length,
    );
    expect(await store.zLexCount(longKey, { gt: name })).toBe(0);
    await Promise.all(
      [
        store.get(`${longKey}x`),
        store.get([key(), `${name}x`]),
        store.sAdd(key(), `${name}x`),
        store.hGet(key(), `${name}x`),
        store.zAdd(key(), `${name}x`, 0),
        store.set(key(), `${value}x`),
        store.zAdd(key(), "m", 0, { value: "x".repeat(limits.payloadBytes + 1) }),
      ].map((call) => refused(call, "TOO_LARGE")),
    );
    await store.batch((view) => [view.deleteRange(longKey), view.zClear(longKey)]);
  });

  it("takes a write of the most fields and bytes, and no more", async ({ store, key }) => {
    const names = times(limits.fieldsPerWrite, (index) => padded(String(index), limits.nameBytes));
    const rest = limits.recordBytes - limits.fieldsPerWrite * limits.nameBytes;
    const fields = (size: number): Record<string, string> =>
      Object.fromEntries(names.map((name, index) => [name, index ? "" : "x".repeat(size)]));
    await refused(store.hSet(key(), fields(rest + 1)), "TOO_LARGE");
    await refused(store.hSet(key(), { ...fields(0), more: "" }), "TOO_LARGE");
    await refused(store.hDel(key(), [...names, "more"]), "TOO_LARGE");
    await store.atomicWrite().check(key(), undefined).hSet(key(), fields(rest), { ttlMs: HOUR }).exec();
    expect(Object.keys(await store.hGetAll(key()))).toHaveLength(limits.fieldsPerWrite);
    await store.hDel(key(), names);

    const members = times(limits.recordBytes / 1_000, (index) => padded(String(index), 1_000));
    await refused(store.sAdd(key(), [...members, "x"]), "TOO_LARGE");
    await store.sAdd(key(), members);
    expect(await store.delete(key())).toBe(true);
  });

  it("takes the most items in an atomic write, transaction or snapshot, and no more", async ({ store, tagged }) => {
    const keys = times(limits.atomicItems, (index) => tagged(String(index)));
    const tooMany = [...keys, tagged("more")];
    const write = (all: string[]): Promise<unknown> =>
      all.reduce((steps, key) => steps.check(key, undefined).set(key, "v"), store.atomicWrite()).exec();
    await refused(write(tooMany), "TOO_LARGE");
    await refused(store.getMany(tooMany, { snapshot: true }), "TOO_LARGE");
    await refused(
      store.transaction((tx) => tx.getMany(keys).then(() => tx.set(tagged("more"), "v"))),
      "TOO_LARGE",
    );
    expect(await store.getMany(tooMany)).toEqual(tooMany.map(() => undefined));
    expect(await write(keys)).toEqual({ ok: true });
    expect(await store.getMany([...keys, ...keys], { snapshot: true })).toEqual(times(200, () => "v"));
  });

  it("takes nearly the most bytes in an atomic write or snapshot, and no more", async ({ store, tagged }) => {
    const keys = times(13, (index) => tagged(String(index)));
    const value = "x".repeat(349_000);
    const write = (count: number): Promise<unknown> =>
      keys
        .slice(0, count)
        .reduce((steps, key) => steps.set(key, value), store.atomicWrite())
        .exec();
    await refused(write(11), "TOO_LARGE");
    expect(await write(10)).toEqual({ ok: true });
    expect((await store.getMany(keys, { snapshot: true })).filter(Boolean)).toHaveLength(10);
    await store.setMany(keys.slice(10).map((key) => [key, value]));
    for (const count of [11, 13]) await refused(store.getMany(keys.slice(0, count), { snapshot: true }), "TOO_LARGE");
    await store.deleteMany(keys);
  });
};
