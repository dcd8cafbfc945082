import { writeFileSync } from "node:fs";
import { Redis } from "ioredis";
import { caching, createStore, memory } from "polykv";
import { redis, redisBus } from "polykv/redis";
import { expect, onTestFinished, test } from "vitest";
import { storeOn } from "../support/backends.js";
import { errorOf, ownRedis, sleep, tempFolder } from "../support/helpers.js";
import { freePort, serve } from "../support/processes.js";
import { redisProxy } from "../support/redis-proxy.js";

const eventually = (read) => expect.poll(read, { timeout: 30_000 });

function admin(port) {
  const client = new Redis(port, "127.0.0.1");
  onTestFinished(() => client.disconnect());
  return client;
}

/** A Sentinel that watches this master as "main". */
async function sentinelFor(master) {
  const [folder, port] = [tempFolder(), await freePort()];
  writeFileSync(
    `${folder}/sentinel.conf`,
    `port ${port}\nbind 127.0.0.1\nsentinel monitor main 127.0.0.1 ${master.port} 1\n`,
  );
  const server = await serve(port, "redis-server", ["sentinel.conf", "--sentinel"], folder);
  onTestFinished(() => server.stop());
  return server;
}

function lent(ports, name = "main") {
  return {
    client: new Redis({ sentinels: ports.map((port) => ({ host: "127.0.0.1", port })), name, lazyConnect: true }),
  };
}

test("a Sentinel that is silent or down delays no call, and a wrong name is called that", async () => {
  const master = await ownRedis();
  const sentinel = await sentinelFor(master);
  const silent = await redisProxy(`redis://127.0.0.1:${sentinel.port}`);
  silent.rule = () => "stall";
  const ports = [Number(new URL(silent.url).port), await freePort(), sentinel.port];
  await storeOn(redis({ ...lent(ports), retry: { attempts: 1 } })).set("k", "v");
  expect(await admin(master.port).get("k")).toBe("v");

  expect(await errorOf(storeOn(redis(lent([sentinel.port], "mian"))).get("k"))).toMatchObject({
    code: "BACKEND",
    message: expect.stringContaining(`the Sentinel at 127.0.0.1:${sentinel.port} knows no master named "mian"`),
  });
});

test("SENTINEL FAILOVER loses no acknowledged write, and the bus follows too", async () => {
  const master = await ownRedis({ args: ["--repl-diskless-sync-delay", "0"] });
  const replica = await ownRedis({ args: ["--replicaof", "127.0.0.1", String(master.port)] });
  const heir = admin(replica.port);
  await eventually(() => heir.info("replication")).toContain("master_link_status:up");
  // Redis sends a new replica no writes until that has answered once.
  await admin(master.port).multi().set("first", 1).exec();
  await eventually(() => heir.get("first")).toBe("1");
  const sentinel = await sentinelFor(master);
  const store = storeOn(redis(lent([sentinel.port])));
  const bus = redisBus(lent([sentinel.port]));
  onTestFinished(() => bus.close());

  let acknowledged = await store.incrBy("n", 1);
  let isRunning = true;
  const writer = (async () => {
    for (; isRunning; await sleep(2)) expect(await store.incrBy("n", 1)).toBe(++acknowledged);
  })();
  const operator = admin(sentinel.port);
  await eventually(() => operator.call("SENTINEL", "FAILOVER", "main")).toBe("OK");
  await eventually(() => heir.role()).toContain("master");
  const atPromotion = Number(await heir.get("n"));
  await Promise.race([writer, eventually(async () => Number(await heir.get("n"))).toBeGreaterThan(atPromotion + 50)]);
  isRunning = false;
  await writer;
  expect(await heir.get("n")).toBe(String(acknowledged));

  await eventually(() => heir.pubsub("NUMSUB", "polykv:invalidate")).toEqual(["polykv:invalidate", 1]);
  const listener = admin(replica.port);
  await listener.subscribe("polykv:invalidate");
  const heard = new Promise((resolve) => listener.once("message", (_channel, message) => resolve(message)));
  await createStore(memory()).with(caching({ bus })).set("announced", 1);
  expect(await heard).toContain("announced");
});
