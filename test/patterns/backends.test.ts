// What the patterns promise between clients, on every backend.

import { createStore, namespace } from "polykv";
import { once, rateLimiter, readThrough, withLock } from "polykv/patterns";
import { redis } from "polykv/redis";
import { beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { places, unique } from "../support/backends.js";
import { clusterForFile } from "../support/cluster.js";
import { codeOf, sleep, times } from "../support/helpers.js";
import { decorate, decorators } from "../support/stacks.js";
import { cuttable, IDS, keysOf, LONG_MS, onClock, paused } from "./support.js";

const { cluster } = clusterForFile();

const everywhere = { ...places, cluster: async () => () => redis({ url: `redis://127.0.0.1:${cluster.ports[0]}` }) };
const setups = Object.keys(everywhere).flatMap((name) => [
  { name, how: "bare", stack: [] },
  { name, how: "under every decorator", stack: Object.keys(decorators) },
]);
const KEEP = { ttlMs: 60_000 };

describe.for(setups)("on $name, $how", ({ name, stack }) => {
  let clients, plain, stores, a, b;
  beforeAll(async () => {
    const open = await everywhere[name]();
    clients = times(3, () => createStore(decorate(open(), stack)));
    // It shares the others' namespace, and has no cache.
    const kept = stack.filter((each) => each === "namespace");
    clients.push(createStore(decorate(open(), kept)));
    return () => Promise.all(clients.map((client) => client.close()));
  });
  beforeEach(() => {
    const own = namespace(unique());
    stores = clients.map((client) => client.with(own));
    plain = stores.pop();
    [a, b] = stores;
  });
  const fromAll = (count, call) => Promise.all(times(count, (index) => call(stores[index % 3], index)));

  test.for([false, true])("a rate limiter admits exactly its limit (sliding: %s)", async (sliding) => {
    const limiters = stores.map((store) => rateLimiter(store, { limit: 20, windowMs: LONG_MS, sliding }));
    const answers = await fromAll(60, (_, index) => limiters[index % 3].consume("ada"));
    const remaining = answers.filter(({ ok }) => ok).map((answer) => answer.remaining);
    expect(remaining.sort((x, y) => x - y)).toEqual(times(20, (index) => index));
    await limiters[0].reset("ada");
    const costs = await Promise.all([15, 6, 5].map((cost) => limiters[0].consume("ada", cost)));
    expect(costs.map(({ ok }) => ok)).toEqual([true, false, true]);
  });

  test("withLock lets one work at a time, with rising tokens", async () => {
    const log = [];
    await fromAll(6, (store) =>
      withLock(store, "job", { ttlMs: 60_000, waitMs: 60_000 }, async ({ token }) => {
        log.push(token);
        await sleep(2);
        log.push(token);
      }),
    );
    expect(new Set(log).size).toBe(6);
    expect(log).toEqual(log.toSorted((x, y) => x - y));
  });

  test("a holder that is cut off is told, and blocks nobody past its lease", async () => {
    const line = cuttable(a);
    const work = paused();
    // Its clock stands still, or a slow machine could use up the lease before the work begins.
    const first = codeOf(
      withLock(
        onClock(line.store, () => 0),
        "job",
        { ttlMs: 150 },
        work,
      ),
    );
    const { signal, token } = await work.begun;
    line.cut();
    await withLock(b, "job", { ttlMs: 60_000, waitMs: 60_000 }, async (lease) => {
      expect(lease.token).toBeGreaterThan(token);
      await vi.waitFor(() => expect(signal.aborted).toBe(true), 30_000);
      line.isCut = false;
      work.finish();
      expect(await first).toBe("CONFLICT");
      expect(await codeOf(plain.lock("job", KEEP))).toBe("CONFLICT");
    });
  });

  test("readThrough loads once for all, and again after an invalidation by any", async () => {
    const caches = stores.map((store) => readThrough(store, { ...KEEP, loadMs: 60_000 }));
    let loads = 0;
    const getAll = () => fromAll(30, (_, index) => caches[index % 3].get("k", async () => new Set([++loads])));
    expect(await getAll()).toEqual(times(30, () => new Set([1])));
    await caches[2].invalidate("k");
    expect(await getAll()).toEqual(times(30, () => new Set([2])));
  });

  test("a load that began before an invalidation reaches no later get", async () => {
    const [cache, load] = [readThrough(a, KEEP), paused()];
    const early = cache.get("k", load);
    await load.begun;
    await readThrough(b, KEEP).invalidate("k");
    const late = cache.get("k", async () => "new");
    load.finish("old");
    expect([await early, await late, await cache.get("k", async () => "newer")]).toEqual(["old", "new", "new"]);
  });

  test("a stuck loader blocks nobody past loadMs, and cannot overwrite its successor", async () => {
    const [stuck, load] = [readThrough(a, { ...KEEP, loadMs: 50 }), paused()];
    const first = stuck.get("k", load);
    await load.begun;
    expect(await readThrough(b, KEEP).get("k", async () => "second")).toBe("second");
    load.finish("first");
    expect([await first, await stuck.get("k", async () => "third")]).toEqual(["first", "second"]);
  });

  test("once runs one body for all duplicates, and commits its writes with its result", async () => {
    let runs = 0;
    const pay = (store) =>
      once(store, "{ada}:1", { ...KEEP, waitMs: 60_000 }, async (tx) => {
        tx.set("{ada}:balance", Number((await tx.get("{ada}:balance")) ?? 0) + 25);
        tx.sAdd("{ada}:payments", "1");
        return { run: ++runs, at: new Date(5) };
      });
    expect([...(await fromAll(12, pay)), await pay(a)]).toEqual(times(13, () => ({ run: 1, at: new Date(5) })));
    expect([await plain.get("{ada}:balance"), await plain.sMembers("{ada}:payments")]).toEqual(["25", ["1"]]);
  });

  test("a first attempt that has lost its claim cannot overwrite its successor", async () => {
    const [line, body] = [cuttable(a), paused()];
    const pay = (store, receipt) =>
      once(store, "{ada}:1", KEEP, (tx) => {
        tx.incrBy("{ada}:balance", 25);
        return receipt();
      });
    const first = pay(line.store, body);
    await body.begun;
    line.cut();
    // In place of a wait for the lease's end.
    expect(await plain.ttl("once:{ada}:1")).toBeLessThanOrEqual(5_000);
    await plain.expire("once:{ada}:1", 1);
    expect(await pay(b, async () => "second")).toBe("second");
    line.isCut = false;
    body.finish("first");
    expect([await first, await plain.get("{ada}:balance")]).toEqual(["second", "25"]);
  });

  test("no id reaches another's keys, and every key has its prefix and an expiry", async () => {
    const limiter = rateLimiter(a, { limit: 1, windowMs: LONG_MS, sliding: true });
    const cache = readThrough(a, KEEP);
    const use = async (id) => [
      (await limiter.consume(id)).ok,
      await cache.get(id, async () => id),
      await once(a, id, KEEP, async () => id),
    ];
    expect(await Promise.all(IDS.map(use))).toEqual(IDS.map((id) => [true, id, id]));
    const keys = await keysOf(plain);
    expect(keys.map((key) => key.split(":")[0])).toEqual(
      ["cache", "once", "rate"].flatMap((kind) => IDS.map(() => kind)),
    );
    expect(await Promise.all(keys.map((key) => plain.ttl(key)))).not.toContain(Infinity);
  });

  test("while the store is down, each rejects and runs nothing", async () => {
    const [{ store }, work] = [Object.assign(cuttable(a), { isCut: true }), vi.fn()];
    const [limiter, cache] = [rateLimiter(store, { limit: 1, windowMs: LONG_MS }), readThrough(store, KEEP)];
    const calls = [
      limiter.consume("a"),
      limiter.reset("a"),
      withLock(store, "a", KEEP, work),
      cache.get("a", work),
      cache.invalidate("a"),
      once(store, "a", KEEP, work),
    ];
    expect(await Promise.all(calls.map(codeOf))).toEqual(calls.map(() => "UNAVAILABLE"));
    expect(work).not.toHaveBeenCalled();
  });
});

describe("on Redis Cluster", () => {
  let store;
  beforeAll(async () => {
    store = createStore((await everywhere.cluster())());
    return () => store.close();
  });

  test("the keys of one id share a slot", async () => {
    const named = [];
    const seen = store.with((inner) => ({
      ...inner,
      run(calls) {
        named.push(...calls.map(({ command }) => command.key));
        return inner.run(calls);
      },
    }));
    for (const id of IDS) {
      await rateLimiter(seen, { limit: 1, windowMs: 1_000 }).reset(id);
      expect(await store.getMany(named.splice(0), { snapshot: true })).toHaveLength(3);
    }
  });

  test("once refuses a body whose keys lack the id's tag, and keeps nothing", async () => {
    expect(await codeOf(once(store, "{a}:1", KEEP, async (tx) => tx.set("{b}:k", 1)))).toBe("UNSUPPORTED");
    expect(await store.getMany(["once:{a}:1", "{b}:k"])).toEqual([undefined, undefined]);
  });
});
