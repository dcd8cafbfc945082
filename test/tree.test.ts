import { Tree } from "@polykv/memory/tree";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runs } from "./support/actions.js";

/** Enough keys for three levels of nodes. */
const KEYS = 8_000;

const key = fc.noBias(fc.integer({ min: -1, max: KEYS }));

/** A run of keys to set or delete: ascending, descending or scattered. */
const change = fc.record({
  deletes: fc.boolean(),
  start: fc.nat(KEYS),
  stride: fc.constantFrom(1, KEYS - 1, 2, 7_919),
  count: fc.oneof(fc.nat(70), key, fc.constant(KEYS)),
  spans: fc.array(fc.record({ from: key, to: fc.option(key, { nil: undefined }) }), { minLength: 3, maxLength: 3 }),
});

test("a tree agrees with a sorted Map as it grows and shrinks", () => {
  const property = fc.property(fc.array(change, { minLength: 6, maxLength: 10 }), (changes) => {
    const tree = new Tree((a, b) => a - b);
    const model = new Map();
    for (const [turn, { deletes, start, stride, count, spans }] of changes.entries()) {
      for (let step = 0; step < count; step++) {
        const key = (start + step * stride) % KEYS;
        if (tree.get(key) !== model.get(key)) expect.fail(`get(${key})`);
        if (deletes) {
          if (tree.delete(key) !== model.delete(key)) expect.fail(`delete(${key})`);
        } else {
          tree.set(key, turn);
          model.set(key, turn);
        }
      }
      const sorted = [...model].sort(([a], [b]) => a - b);
      expect([tree.size, tree.firstKey()]).toEqual([sorted.length, sorted[0]?.[0]]);
      expect(sorted.filter(([key], index) => tree.rank(key) !== index)).toEqual([]);
      for (const { from, to } of spans) {
        const inside = sorted.filter(([key]) => key >= from && key < (to ?? Infinity));
        expect(tree.rank(from)).toBe(sorted.filter(([key]) => key < from).length);
        expect([...tree.within({ from, to })].join(" ")).toBe(inside.join(" "));
        expect([...tree.within({ from, to }, true)].join(" ")).toBe(inside.reverse().join(" "));
      }
    }
  });
  fc.assert(property, runs(20));
});
