import { readFile } from "node:fs/promises";
import { batching, caching, createStore, eventuallyConsistent, profiling, shardedCounter } from "polykv";
import { simulateDynamoDB } from "polykv/simulate";
import { expect, onTestFinished, test, vi } from "vitest";
import { codeOf, execute, program, sleep, times } from "../support/helpers.js";

const HOUR = 3_600_000;

/** A busy program, and all that it can see of its run. */
async function trace(seed) {
  const { connect, now } = simulateDynamoDB({ seed, faults: 0.2 });
  const profiler = profiling();
  const seen = [];
  await Promise.all(
    times(4, async (client) => {
      const store = createStore(connect()).with(batching(), caching({ ttlMs: 20 }), profiler);
      const calls = [
        () => store.update("k", (current = "") => current + client),
        () => shardedCounter(store, "c", { shards: 8 }).add(1),
        () => store.transaction(async (tx) => tx.set(["p", "n"], `${await tx.get("k")}`), { partitions: ["p"] }),
        () => store.lock("l", { ttlMs: 50, waitMs: 1_000 }).then(({ token }) => token),
        () => store.with(eventuallyConsistent()).scan().toArray(),
      ];
      for (const call of calls) seen.push([client, await call().catch((error) => error.code), now()]);
    }),
  );
  return { seen, profile: profiler.report() };
}

test("the same seed and program give the same run, also beside another simulation", async () => {
  const first = await trace(7);
  const [again, other] = await Promise.all([trace(7), trace(2 ** 32 + 7)]);
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

test("fake timers neither stall it nor change its run", async () => {
  const real = await trace(7);
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await trace(7)).toEqual(real);
  expect(vi.getTimerCount()).toBe(0);
});

test("time passes only while a call waits, or by advance", async () => {
  const { connect, now, advance } = simulateDynamoDB();
  const store = createStore(connect());
  const started = now();
  await store.set("k", "v", { ttlMs: HOUR });
  const written = now();
  expect(written).toBeGreaterThan(started);
  await sleep(20);
  await advance(0);
  expect(now()).toBe(written);
  await Promise.all([advance(HOUR - 1_000), advance(5)]);
  expect([now() - written, await store.get("k")]).toEqual([HOUR - 1_000, "v"]);
  await advance(365 * 24 * HOUR);
  expect(await store.get("k")).toBeUndefined();
});

test("time waits for promise work, however long its chain", async () => {
  const { now, advance } = simulateDynamoDB();
  const started = now();
  const later = advance(HOUR);
  for (let turn = 0; turn < 1_000; turn++) await new Promise((resolve) => process.nextTick(resolve));
  expect(now()).toBe(started);
  await later;
});

test("a transaction may await real timers and real I/O, which take no virtual time", async () => {
  const { connect, now } = simulateDynamoDB();
  const store = createStore(connect());
  await store.transaction(
    async (tx) => {
      await tx.get("k");
      const before = now();
      await Promise.all([sleep(10), readFile("package.json")]);
      tx.set("k", now() - before);
    },
    { lock: ["k"] },
  );
  expect(await store.get("k")).toBe("0");
});

test("a wait for a lock, and a deadline, pass in virtual time", async () => {
  const { connect, now } = simulateDynamoDB();
  const started = now();
  await createStore(connect()).lock("l", { ttlMs: 30_000 });
  await createStore(connect()).lock("l", { ttlMs: 1, waitMs: HOUR });
  expect(now() - started).toBeGreaterThanOrEqual(30_000);
  const hopeless = createStore(simulateDynamoDB({ faults: 1 }).connect({ retry: { attempts: 1 } }));
  expect(await Promise.all(times(20, (at) => codeOf(hopeless.get(`k${at}`))))).toContain("UNAVAILABLE");
});

test("each backend has a source of its own, which sleeps by the simulation's clock", async () => {
  const { connect, now } = simulateDynamoDB();
  const [{ source }, other] = [connect(), connect()];
  expect(source).not.toBe(other.source);
  const started = source.now();
  await source.sleep(HOUR);
  const controller = new AbortController();
  await Promise.all([source.sleep(Infinity, controller.signal), source.sleep(5).then(() => controller.abort())]);
  expect([now() - started, other.source.now() - started]).toEqual([HOUR + 5, HOUR + 5]);
});

test("a process stays while a call waits, ends without close, and never loads the AWS SDK", async () => {
  const source = `
    import { createRequire } from "node:module";
    import { createStore } from "polykv";
    import { simulateDynamoDB } from "polykv/simulate";
    const store = createStore(simulateDynamoDB({ faults: 0.3 }).connect({ timeoutMs: Infinity }));
    for (let at = 0; at < 20; at++) await store.atomicWrite().incrBy("k", 1).exec();
    const loaded = Object.keys(createRequire(process.cwd() + "/").cache).filter((file) => /aws-sdk|smithy/.test(file));
    console.log(await store.get("k"), loaded.length);`;
  expect(await execute("node", program(source))).toMatchObject({ code: 0, stdout: "20 0\n" });
});

test("bad input is refused", async () => {
  const { connect, advance } = simulateDynamoDB();
  const options = [
    { seed: 0.5 },
    { seed: "1" },
    { faults: 5 },
    { faults: -1 },
    { faults: Number.NaN },
    { fault: 0.1 },
    7,
  ];
  const calls = [
    ...options.map((each) => async () => simulateDynamoDB(each)),
    ...[{ timeout: 1 }, { timeoutMs: 0 }, { retry: { resend: 1 } }].map((each) => async () => connect(each)),
    ...[-1, Infinity, undefined].map((ms) => () => advance(ms)),
  ];
  expect(await Promise.all(calls.map((call) => codeOf(call())))).toEqual(calls.map(() => "INVALID_ARGUMENT"));
});
