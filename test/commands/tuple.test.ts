import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { tuple } from "polykv";
import { expect, test } from "vitest";
import { runs } from "../support/actions.js";
import { backendNames, emptyStore } from "../support/backends.js";

// Few letters, so that parts often share a start, and the escapes meet each other.
const part = fc.oneof(
  fc.array(fc.constantFrom(0, 1, 0x2e, 0xff), { maxLength: 3 }).map((bytes) => Uint8Array.from(bytes)),
  fc.string({ unit: fc.constantFrom("\0", "\x01", "\x02", ".", "2", "\uffff", "😀"), maxLength: 4 }),
  fc.string({ unit: "binary" }),
  fc.double({ noNaN: true }).map((number) => number + 0),
  fc.integer({ min: -11, max: 11 }),
  fc.bigInt(),
  fc.bigInt({ min: -11n, max: 11n }),
  fc.boolean(),
);
const parts = fc.array(part, { maxLength: 3 });
const pair = fc.tuple(parts, parts, parts).map(([shared, a, b]) => [shared.concat(a), shared.concat(b)]);

const TYPES = ["object", "string", "number", "bigint", "boolean"];
const compareBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

function comparePart(a, b) {
  const byType = Math.sign(TYPES.indexOf(typeof a) - TYPES.indexOf(typeof b));
  if (byType !== 0) return byType;
  return typeof a === "object" || typeof a === "string" ? compareBytes(a, b) : Number(a > b) - Number(a < b);
}

function compare(a, b) {
  const differences = a.slice(0, b.length).map((each, index) => comparePart(each, b[index]));
  return differences.find(Boolean) ?? Math.sign(a.length - b.length);
}

function holds(arbitrary, predicate) {
  fc.assert(fc.property(arbitrary, predicate), runs(3_000));
}

test("unpack gives back what was packed", () =>
  holds(parts, (given) => isDeepStrictEqual(tuple.unpack(tuple.pack(given)), [...given])));

test("the text sorts as the parts do", () =>
  holds(pair, ([a, b]) => compareBytes(tuple.pack(a), tuple.pack(b)) === compare(a, b)));

test("a text is a prefix of exactly the tuples that start with its parts", () =>
  holds(pair, ([a, b]) => tuple.pack(b).startsWith(tuple.pack(a)) === (compare(a, b.slice(0, a.length)) === 0)));

test("unpack refuses every text that pack would not give", () =>
  holds(
    fc.tuple(parts, fc.nat(), fc.constantFrom("", "\0", "\x01", "0", "9", "F", ".", "x")),
    ([given, place, put]) => {
      const packed = tuple.pack(given);
      const at = place % (packed.length + 1);
      const text = packed.slice(0, at) + put + packed.slice(at + 1);
      try {
        return tuple.pack(tuple.unpack(text)) === text;
      } catch (error) {
        return error.code === "INVALID_ARGUMENT";
      }
    },
  ));

test("-0 is 0, a Buffer is its bytes, and what has no place in the order is refused", () => {
  expect(tuple.pack([-0, Buffer.from("a")])).toBe(tuple.pack([0, Uint8Array.of(0x61)]));
  for (const given of ["a", [NaN], [null], [undefined], [[1]], [new Date()], ["\ud800"], Array(1)]) {
    expect(() => tuple.pack(given)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
  }
  expect(() => tuple.pack([10n ** 9_999n])).toThrow(expect.objectContaining({ code: "TOO_LARGE" }));
});

test.each(backendNames)("on %s, tuples serve as keys, names and members, in their order", async (name) => {
  const store = await emptyStore(name);
  const key = tuple.pack([Uint8Array.of(0xff, 0), "\0"]);
  const all = fc.sample(parts, { seed: 1, numRuns: 40 }).sort(compare);
  const names = [...new Set(all.map(tuple.pack))];
  await store.batch((s) => names.flatMap((each) => [s.set([key, each], "v"), s.zAdd(key, each, 0)]));
  expect((await store.range(key).toArray()).map((entry) => entry.name)).toEqual(names);
  expect((await store.zRangeByLex(key)).map((entry) => entry.member)).toEqual(names);
});
