import { Redis } from "ioredis";
import { abortable, batching } from "polykv";
import { redis } from "polykv/redis";
import { expect, onTestFinished, test } from "vitest";
import { storeOn } from "../support/backends.js";
import { codeOf, errorOf, ownRedis, sleep, tempFolder, times } from "../support/helpers.js";
import { freePort } from "../support/processes.js";
import { inTurn, proxied, QUICK } from "../support/proxied.js";
import { redisProxy } from "../support/redis-proxy.js";

function admin(server) {
  const client = new Redis(server.url);
  onTestFinished(() => client.disconnect());
  return client;
}

test("NOSCRIPT reorders no calls", async () => {
  const server = await ownRedis();
  const [store, native] = [storeOn(redis({ url: server.url })), admin(server)];
  await store.incrBy("k", 0);
  for (const view of [store, store.with(batching())]) {
    await native.script("FLUSH");
    expect(await Promise.all([view.incrBy("k", 1), view.get("k"), view.set("k", 0), view.incrBy("k", 0)])).toEqual([
      1,
      "1",
      undefined,
      0,
    ]);
  }
});

test.each([{ error: "LOADING" }, "lose request", "lose reply"])(
  "after %o, a pipeline keeps its order",
  async (fault) => {
    const { store, proxy, direct } = await proxied("redis");
    const batched = store.with(batching());
    proxy.rule = inTurn(fault);
    const calls = [
      batched.get("k"),
      batched.incrBy("k", 1),
      batched.get("k"),
      batched.set("k", 9),
      batched.incrBy("k", 1),
    ];
    expect([await Promise.all(calls), await direct.get("k")]).toEqual([[undefined, 1, "1", undefined, 10], "10"]);
  },
);

test("a lone write whose lost reply was nothing or zero is given that reply", async () => {
  const { store, proxy } = await proxied("redis");
  const cases = [
    [() => store.setNX("new", 1), true],
    [() => store.setXX("absent", 1), false],
    [() => store.getAndDelete("absent"), undefined],
    [() => store.delete("absent"), false],
    [() => store.incrBy("count", 2), 2],
  ];
  for (const [write, expected] of cases) {
    proxy.rule = inTurn("lose reply");
    expect(await write(), String(write)).toBe(expected);
  }
  expect(await store.getMany(["new", "absent", "count"])).toEqual(["1", undefined, "2"]);
});

test("a write that is sent again does not fall behind a later call on its key", async () => {
  const { store, proxy } = await proxied("redis");
  proxy.rule = inTurn("lose request");
  await Promise.all([store.set("k", "first"), store.set("k", "second")]);
  expect(await store.get("k")).toBe("second");
});

test("after a failover, READONLY leads to the new master", async () => {
  const [old, promoted] = [await ownRedis(), await ownRedis()];
  const proxy = await redisProxy(old.url);
  const store = storeOn(redis({ url: proxy.url }));
  await store.get("k");
  await admin(old).replicaof("127.0.0.1", promoted.port);
  proxy.upstreamPort = promoted.port;
  expect(await store.incrBy("k", 1)).toBe(1);
  expect(await admin(promoted).get("k")).toBe("1");
});

test("a full Redis says so, writes no part of an atomic write, and still deletes", async () => {
  const server = await ownRedis();
  const [store, native] = [storeOn(redis({ url: server.url })), admin(server)];
  await store.setMany([
    ["old", "v"],
    [["p", "n"], "v"],
    [["p", "gone"], "v"],
  ]);
  await native.config("SET", "maxmemory", "1");
  const error = await errorOf(store.set("k", "secret value"));
  expect(error).toMatchObject({
    code: "BACKEND",
    message: expect.stringMatching(/out of memory; raise maxmemory/),
    cause: expect.any(Error),
  });
  expect(JSON.stringify([error.message, error.cause.message, error.cause])).not.toContain("secret");
  expect(await codeOf(store.atomicWrite().set("a", "v").delete("old").exec())).toBe("BACKEND");
  const batched = store.with(batching());
  const merged = [
    batched.deleteMany([["p", "gone"]]),
    batched.set(["p", "new"], "v"),
    batched.delete("old"),
    batched.set("k", "v"),
  ];
  expect(await Promise.all(merged.map(codeOf))).toEqual(["ok", "BACKEND", "ok", "BACKEND"]);
  expect([await store.exists("old"), await store.deleteRange("p")]).toEqual([false, 1]);
  await native.config("SET", "maxmemory", "0");
  expect(await store.setNX("a", "v")).toBe(true);
});

test("a store made before its server carries on once that is up", async () => {
  const port = await freePort();
  const store = storeOn(redis({ url: `redis://127.0.0.1:${port}`, ...QUICK }));
  await expect(store.incrBy("k", 1)).rejects.toMatchObject({ code: "UNAVAILABLE", cause: { code: "ECONNREFUSED" } });
  await ownRedis({ port });
  expect(await store.incrBy("k", 1)).toBe(1);
});

test("Redis killed under load keeps every acknowledged write, and the store carries on", async () => {
  const options = {
    port: await freePort(),
    folder: tempFolder(),
    args: ["--appendonly", "yes", "--appendfsync", "always"],
  };
  const first = await ownRedis(options);
  const store = storeOn(redis({ url: first.url }));
  const acknowledged = [];
  const counted = { ok: 0, UNCERTAIN: 0, UNAVAILABLE: 0 };
  let running = true;
  const workers = times(16, async (worker) => {
    for (let turn = 0; running; turn++) {
      const key = `${worker}:${turn}`;
      const [set, added] = await Promise.all([store.set(key, key), store.incrBy(`count:${worker % 4}`, 1)].map(codeOf));
      if (set === "ok") acknowledged.push(key);
      counted[added]++;
    }
  });
  const until = async (count) => {
    while (acknowledged.length < count) await sleep(5);
  };
  await until(500);
  await first.stop("SIGKILL");
  await ownRedis(options);
  await until(acknowledged.length + 500);
  running = false;
  await Promise.all(workers);

  expect(await store.getMany(acknowledged)).toEqual(acknowledged);
  const total = (await store.getMany(times(4, (index) => `count:${index}`))).reduce(
    (sum, count) => sum + Number(count),
    0,
  );
  expect(total).toBeGreaterThanOrEqual(counted.ok);
  expect(total).toBeLessThanOrEqual(counted.ok + counted.UNCERTAIN);
});

test("a silent socket is replaced, even if every call on it is aborted before its deadline", async () => {
  const { store, proxy } = await proxied("redis", { timeoutMs: 300 });
  proxy.rule = inTurn("stall");
  const brief = () => codeOf(store.with(abortable(AbortSignal.timeout(100))).get("k"));
  expect(await brief()).toBe("ABORTED");
  await expect.poll(brief, { timeout: 10_000 }).toBe("ok");
});
