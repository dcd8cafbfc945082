import { expect } from "vitest";
import { expectHours, HOUR, refused, type Topic, times } from "./topic.js";

export const bulk: Topic = (it) => {
  it("takes any number of keys, and answers in the order asked", async ({ store, key }) => {
    const keys = times(230, (index) => key(String(index)));
    await store.setMany(new Map(keys.map((each, index) => [each, index])));
    await store.deleteMany([...keys.slice(0, 30), ...keys.slice(0, 30)]);
    const expected = keys.map((_, index) => (index < 30 ? undefined : String(index)));
    expect(await store.getMany([...keys.toReversed(), ...keys])).toEqual([...expected.toReversed(), ...expected]);
  });

  it("takes no keys at all", async ({ store }) => {
    const results = [
      await store.getMany([]),
      await store.getMany([], { snapshot: true }),
      await store.setMany([]),
      await store.deleteMany([]),
    ];
    expect(results).toEqual([[], [], undefined, undefined]);
  });

  it("lets the last entry for a key win, and sets an expiry on all", async ({ store, key }) => {
    await store.setMany(
      [
        [key("a"), "1"],
        [key("b"), "2"],
        [key("a"), "3"],
      ],
      { ttlMs: HOUR },
    );
    expect(await store.getMany([key("a"), key("b")])).toEqual(["3", "2"]);
    await expectHours(store.ttl(key("b")), 1);
  });

  it("writes nothing if one entry is bad", async ({ store, key }) => {
    await refused(
      store.setMany([
        [key(), "v"],
        ["", "v"],
      ]),
      "INVALID_ARGUMENT",
    );
    expect(await store.exists(key())).toBe(false);
  });

  it("shows no half of an atomic write in a snapshot", async ({ store, tagged }) => {
    const keys = [tagged("a"), [tagged("b"), "n"] as const];
    const write = (value: number): Promise<unknown> =>
      keys.reduce((all, key) => all.set(key, value), store.atomicWrite()).exec();
    for (let round = 0; round < 5; round++) {
      const [, [a, b]] = await Promise.all([write(round), store.getMany(keys, { snapshot: true })]);
      expect(a).toBe(b);
    }
    expect(await store.getMany([...keys, tagged("c"), tagged("a")], { snapshot: true })).toEqual([
      "4",
      "4",
      undefined,
      "4",
    ]);
  });
};
