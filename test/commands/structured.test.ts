import fc from "fast-check";
import { structured } from "polykv";
import { expect, test } from "vitest";
import { runs } from "../support/actions.js";
import { backendNames, emptyStore } from "../support/backends.js";
import { codeOf, errorOf } from "../support/helpers.js";

const codec = structured();
const through = (value) => codec.decode(codec.encode(value));

test("random values come back equal", () => {
  const anything = fc.anything({
    key: fc.string().filter((key) => key !== "__proto__" && key !== "constructor"),
    stringUnit: fc.constantFrom("a", '"', "\\", "<", "\0", "\ud800", "\udc00", "\u2028", "😀"),
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withSparseArray: true,
  });
  const property = fc.property(anything, (value) => {
    expect(codec.encode(value).isWellFormed()).toBe(true);
    expect(through(value)).toEqual(value);
  });
  fc.assert(property, runs(500));
});

test.each(backendNames)("on %s, it keeps what JSON loses", async (name) => {
  const store = (await emptyStore(name)).as(codec);
  const value = {
    at: new Date(1),
    map: new Map([[1n, new Set([NaN, "\ud800"])]]),
    bytes: Uint8Array.of(0xff, 0),
    none: undefined,
    zero: -0,
  };
  value.self = value;
  await Promise.all([store.set("k", value), store.hSet("h", { none: undefined, nan: NaN })]);
  const read = await store.get("k");
  expect(read).toStrictEqual(value);
  expect(read.self).toBe(read);
  expect(await store.hGetAll("h")).toStrictEqual({ nan: NaN, none: undefined });
});

test("a view of memory is stored without the memory around it", () => {
  const pool = new TextEncoder().encode("secret, abcdefgh, secret").buffer;
  const views = [Buffer.from(pool, 8, 8), new Uint16Array(pool, 8, 4), new DataView(pool, 8, 8)];
  for (const view of views) {
    const { buffer, byteLength } = through({ view }).view;
    expect([Buffer.from(buffer).toString(), byteLength]).toEqual(["abcdefgh", 8]);
  }
  expect(views.map((view) => through(view).constructor)).toEqual([Uint8Array, Uint16Array, DataView]);
});

test("what it cannot keep is refused, and the error shows no value", async () => {
  const store = (await emptyStore("memory")).as(codec);
  const unfit = [() => {}, Symbol("secret"), new Error("secret"), new (class Own {})(), Promise.resolve("secret")];
  for (const each of unfit) {
    const error = await errorOf(store.set("k", { password: "secret", each }));
    expect([error.code, error.message, error.cause]).toEqual([
      "INVALID_ARGUMENT",
      expect.stringContaining("at .each"),
      undefined,
    ]);
    expect(error.message).not.toContain("secret");
  }
  expect(await codeOf(store.set("k", new Uint8Array(400_000)))).toBe("TOO_LARGE");
  expect(await store.exists("k")).toBe(false);
});

test("a value is refused for its depth before it is too deep to be read", async () => {
  const store = (await emptyStore("memory")).as(codec);
  const codes = new Set();
  for (const wrap of [(inner) => [inner], (inner) => new Map([[0, inner]])]) {
    for (let value = 0, depth = 1; depth < 20_000; depth++) {
      value = wrap(value);
      if (depth % 1_000 === 0) codes.add(await codeOf(store.set("k", value).then(() => store.get("k"))));
    }
  }
  expect(codes).toEqual(new Set(["ok", "TOO_LARGE"]));
});

test("what another codec wrote is INVALID_VALUE", async () => {
  const store = await emptyStore("memory");
  for (const stored of ["", "text", "5", '{"a":1}', '[["Unknown",1]]', Uint8Array.of(0xff)]) {
    await store.set("k", stored);
    expect(await codeOf(store.as(codec).get("k")), String(stored)).toBe("INVALID_VALUE");
  }
});
