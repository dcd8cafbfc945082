import { createStore, memory } from "polykv";
import { expect, test } from "vitest";
import { execute, program, times } from "./support/helpers.js";

test("`now` moves expiry and leases, to the millisecond", async () => {
  let now = 0;
  const store = createStore(memory({ now: () => now }));
  await store.set("k", "v", { ttlMs: 1_000 });
  const lock = await store.lock("k", { ttlMs: 1_000 });
  now = 999;
  expect([await store.get("k"), await store.ttl("k"), await lock.extend(1)]).toEqual(["v", 1, true]);
  now = 1_000;
  expect([await store.get("k"), await lock.release()]).toEqual([undefined, false]);
});

test("frees expired keys while idle, and lets the process exit", async () => {
  const source = `
    import { createStore, memory } from "polykv";
    const store = createStore(memory());
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    const empty = heap();
    await store.set("lasting", "v", { ttlMs: 3_600_000 });
    let expired = false;
    const frozen = createStore(memory({ now: () => Number(expired) }));
    for (let index = 0; index < 50_000; index++) await frozen.set(index % 2 ? "k" + index : ["p", "n" + index], "v", { ttlMs: 1 });
    const full = heap();
    expired = true;
    await new Promise((resolve) => setTimeout(resolve, 1100));
    console.log((heap() - empty) / (full - empty), typeof frozen);`;
  const { stdout, code } = await execute("node", program(source, "--expose-gc"));
  expect([Number.parseFloat(stdout) < 0.1, code]).toEqual([true, 0]);
});

test("zCount is right at every depth of a tree that has grown and shrunk", async () => {
  const store = createStore(memory());
  const scores = times(5_000, (index) => (index * 7_919) % 5_000);
  for (const score of scores) await store.zAdd("z", String(score), score);
  for (const score of scores)
    if (score % 3 === 0 || (score > 1_000 && score < 2_500)) await store.zRem("z", String(score));
  const left = (await store.zRangeByScore("z")).map(({ score }) => score);
  for (let gte = -1; gte < 5_050; gte += 37) {
    expect(await store.zCount("z", { gte, lt: gte + 900 })).toBe(
      left.filter((score) => score >= gte && score < gte + 900).length,
    );
  }
});
