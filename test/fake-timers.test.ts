// Jest's fake timers are tested with the package, in test/packaging.

import { batching, caching, createStore, memory } from "polykv";
import { afterEach, describe, expect, test, vi } from "vitest";
import { backendNames, places, storeOn } from "./support/backends.js";
import { codeOf, times } from "./support/helpers.js";

const EVERYTHING = [
  "setTimeout",
  "clearTimeout",
  "setInterval",
  "clearInterval",
  "setImmediate",
  "clearImmediate",
  "Date",
  "performance",
  "hrtime",
];

afterEach(() => vi.useRealTimers());

describe.each(backendNames)("on %s", (name) => {
  test("nothing waits for a fake timer, and all works once real ones are back", async () => {
    const open = await places[name]();
    vi.useFakeTimers({ toFake: EVERYTHING });
    const [store, other] = [storeOn(open()), storeOn(open())];
    const views = [store, store.with(batching()), store.with(batching({ windowMs: 2 }), caching()), other];
    async function round() {
      await Promise.all(views.flatMap((view) => times(2, () => view.update("k", (count = "0") => Number(count) + 1))));
      await Promise.all(
        views.map((view) => view.transaction(async (tx) => tx.set("t", `${await tx.get("t")}.`), { lock: ["t"] })),
      );
      return Promise.all([store.get("k"), store.get("k")]);
    }
    expect([await round(), vi.getTimerCount()]).toEqual([["8", "8"], 0]);
    vi.useRealTimers();
    expect(await round()).toEqual(["16", "16"]);
  });
});

test("a fake clock expires keys, cached reads and leases on memory, and ends a wait for a lock", async () => {
  vi.useFakeTimers();
  const store = createStore(memory()).with(caching({ ttlMs: Infinity }));
  const DAY = 86_400_000;
  await store.set("k", "v", { ttlMs: 30 * DAY });
  await store.lock("l", { ttlMs: 30 * DAY });
  vi.runAllTimers();
  const [hasty, patient] = [DAY, Infinity].map((waitMs) => codeOf(store.lock("l", { ttlMs: 1, waitMs })));
  expect(await store.get("k")).toBe("v");
  vi.advanceTimersByTime(2 * DAY);
  expect(await hasty).toBe("CONFLICT");
  vi.advanceTimersByTime(28 * DAY);
  expect([await store.get("k"), await patient]).toEqual([undefined, "ok"]);
});
