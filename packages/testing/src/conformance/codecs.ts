import { bytes, type Codec, json } from "@polykv/core";
import { expect } from "vitest";
import { BINARY, refused, type Topic } from "./topic.js";

export const codecs: Topic = (it) => {
  it("keeps any bytes", async ({ store, key }) => {
    const all = Uint8Array.from({ length: 256 }, (_, byte) => byte);
    for (const value of [all, all.subarray(250), Uint8Array.of(), Uint8Array.of(0xef, 0xbb, 0xbf)]) {
      await store.as(bytes).set(key(), value);
      expect(await store.as(bytes).get(key())).toEqual(value);
    }
  });

  it("takes text and its UTF-8 bytes as one value", async ({ store, key }) => {
    await store.set(key(), Uint8Array.of(0xc3, 0xa9));
    expect(await store.get(key())).toBe("é");
    expect(await store.compareAndSwap(key(), "é", Buffer.from("5"))).toEqual({ ok: true });
    expect(await store.incrBy(key(), 1)).toBe(6);
    expect(await store.compareAndSwap(key(), Buffer.from("6"), "é")).toEqual({ ok: true });
    expect(await store.as(bytes).get(key())).toEqual(Uint8Array.of(0xc3, 0xa9));
  });

  it("refuses to read other bytes as text", async ({ store, key }) => {
    await store.set(key(), BINARY);
    await refused(store.get(key()), "INVALID_VALUE");
    await refused(store.getMany([key()]), "INVALID_VALUE");
  });

  it("copies bytes on the way in and out", async ({ store, key }) => {
    const raw = store.as(bytes);
    const value = BINARY.slice();
    const written = raw.set(key(), value);
    value.fill(1);
    await written;
    const [first, second] = await Promise.all([raw.get(key()), raw.get(key())]);
    first?.fill(2);
    expect([second, await raw.get(key())]).toEqual([BINARY, BINARY]);
  });

  it("applies to values, hash values and member values, and gives each reader its own", async ({ store, key }) => {
    const typed = store.as(json<{ n: number } | null>());
    await typed.set(key(), { n: 1 });
    await typed.hSet(key("hash"), { f: { n: 2 }, g: null });
    await typed.zAdd(key(), "m", 0, { value: { n: 3 } });
    expect(await store.get(key())).toBe('{"n":1}');
    expect(await typed.get(key())).not.toBe(await typed.get(key()));
    expect(await typed.hGetAll(key("hash"))).toEqual({ f: { n: 2 }, g: null });
    expect(await typed.zRangeByLex(key(), { withValues: true })).toEqual([{ member: "m", score: 0, value: { n: 3 } }]);
  });

  it("reports what a codec cannot read, and does not take it for a miss", async ({ store, key }) => {
    const broken: Codec<string> = { encode: (value) => value, decode: (value) => JSON.parse(String(value)) };
    await store.set(key(), "secret{");
    expect((await refused(store.as(json()).get(key()), "INVALID_VALUE")).message).not.toContain("secret");
    expect((await refused(store.as(broken).get(key()), "INVALID_VALUE")).cause).toBeInstanceOf(SyntaxError);
  });
};
