import { expect, test } from "vitest";
import { backendNames, emptyStore } from "../support/backends.js";

test.each(backendNames)(
  "on %s, a wide increment gives its ttl to a key that has just lost its expiry",
  async (name) => {
    const root = await emptyStore(name);
    for (const key of ["n", ["p", "n"]]) {
      await root.set(key, 1, { ttlMs: 60_000 });
      const persistingFirst = (inner) => ({
        ...inner,
        run: (calls) =>
          calls.map(async (call) => {
            if (call.command.op === "swap") await root.persist(key);
            return inner.run([call])[0];
          }),
      });
      await root.with(persistingFirst).incrBy(key, 2n ** 60n, { ttlMs: 3_600_000 });
      expect(Math.round((await root.ttl(key)) / 3_600_000)).toBe(1);
    }
  },
);
