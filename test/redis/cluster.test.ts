import { Cluster, Redis } from "ioredis";
import { batching } from "polykv";
import { redis } from "polykv/redis";
import { expect, test } from "vitest";
import { storeOn } from "../support/backends.js";
import { clusterForFile } from "../support/cluster.js";
import { codeOf, ownRedis, sleep, times } from "../support/helpers.js";
import { freePort } from "../support/processes.js";
import { inTurn } from "../support/proxied.js";
import { redisProxy } from "../support/redis-proxy.js";

const { cluster, masters: nodes } = clusterForFile();

function open(options) {
  return storeOn(redis({ client: new Cluster([`127.0.0.1:${cluster.ports[0]}`], { lazyConnect: true, ...options }) }));
}

test("bulk calls and scans reach every master", async () => {
  const store = open();
  const keys = times(300, (index) => `bulk:${index}`);
  await store.setMany(keys.map((key) => [key, key]));
  for (const node of nodes) expect((await node.keys("bulk:*")).length).toBeGreaterThan(50);
  expect(await store.getMany(keys)).toEqual(keys);
  expect((await store.scan({ prefix: "bulk:" }).toArray()).map(({ key }) => key).sort()).toEqual(keys.sort());
});

test("keys without a common tag are UNSUPPORTED together, and nothing is written", async () => {
  const store = open();
  const calls = [
    store.atomicWrite().set("a", 1).set("b", 1).exec(),
    store.getMany(["a", "b"], { snapshot: true }),
    store.transaction(async (tx) => tx.set("b", (await tx.get("a")) ?? 1)),
  ];
  expect(await Promise.all(calls.map(codeOf))).toEqual(["UNSUPPORTED", "UNSUPPORTED", "UNSUPPORTED"]);
  expect(await store.getMany(["a", "b"])).toEqual([undefined, undefined]);
});

test("all that belongs to one key shares its slot, whatever braces it holds", async () => {
  for (const store of [open(), open({ keyPrefix: "app:" }), open({ keyPrefix: "{app}:" })]) {
    for (const key of ["plain", "{tag}x", "x{tag}{other}", "{}", "{}a}", "a}b", "a{b", "}{", "{{a}}", "é{😀}"]) {
      expect(await store.atomicWrite().set(key, 1).zAdd(key, "m", 1, { value: 1 }).set([key, "{n}"], 1).exec()).toEqual(
        { ok: true },
      );
    }
  }
});

test("ASK and MOVED are followed while a slot moves, with no write doubled or reordered", async () => {
  const store = open().with(batching());
  await store.setMany([
    ["{move}a", 1],
    ["{move}b", 1],
  ]);
  const slot = await nodes[0].cluster("KEYSLOT", "move");
  const from = Math.floor(slot / 5_462);
  const to = (from + 1) % 3;
  const ids = await Promise.all(nodes.map((node) => node.cluster("MYID")));
  const migrate = (key) => nodes[from].migrate("127.0.0.1", cluster.ports[to], key, 0, 5_000);
  const round = () =>
    Promise.all([store.incrBy("{move}a", 1), store.incrBy("{move}b", 1), store.get("{move}a"), store.get("{move}b")]);

  await nodes[to].cluster("SETSLOT", slot, "IMPORTING", ids[from]);
  await nodes[from].cluster("SETSLOT", slot, "MIGRATING", ids[to]);
  await migrate("{move}a");
  expect(await round()).toEqual([2, 2, "2", "2"]);
  // The atomic write has to wait for both its keys to move, and the set behind it has to wait too.
  const queued = store.batch((view) => [
    view.atomicWrite().set("{move}a", 9).incrBy("{move}b", 0).exec(),
    view.set("{move}a", 2),
  ]);
  await sleep(100);
  await migrate("{move}b");
  await queued;
  // The store's own logs are in the slot too.
  for (const key of await nodes[from].callBuffer("CLUSTER", "GETKEYSINSLOT", slot, 100)) await migrate(key);
  for (const index of [to, from, (to + 1) % 3]) await nodes[index].cluster("SETSLOT", slot, "NODE", ids[to]);
  expect(await round()).toEqual([3, 3, "3", "3"]);
});

test("a write whose reply is lost counts once, through a client's natMap", async () => {
  const proxies = await Promise.all(cluster.ports.map((port) => redisProxy(`redis://127.0.0.1:${port}`)));
  const natMap = Object.fromEntries(
    proxies.map(({ url }, index) => [
      `127.0.0.1:${cluster.ports[index]}`,
      { host: "127.0.0.1", port: Number(new URL(url).port) },
    ]),
  );
  const store = open({ natMap });
  await store.get("lost");
  const rule = inTurn("lose reply");
  for (const proxy of proxies) proxy.rule = rule;
  expect([await store.incrBy("lost", 1), await store.get("lost")]).toEqual([1, "1"]);
});

test("a seed that is silent, or no longer part of the Cluster, delays no call", async () => {
  const silent = await redisProxy(`redis://127.0.0.1:${cluster.ports[0]}`);
  silent.rule = () => "stall";
  const outcast = await ownRedis({ args: ["--cluster-enabled", "yes", "--cluster-port", String(await freePort())] });
  const client = new Cluster([silent.url, outcast.url, `127.0.0.1:${cluster.ports[2]}`], { lazyConnect: true });
  expect(await storeOn(redis({ client, retry: { attempts: 1 } })).incrBy("seeded", 1)).toBe(1);
});

test("when a master dies and its replica takes over, the same store carries on", async () => {
  const bus = await freePort();
  const replica = await ownRedis({
    args: ["--cluster-enabled", "yes", "--cluster-port", String(bus), "--repl-diskless-sync-delay", "0"],
  });
  const heir = new Redis(replica.url);
  const master = Math.floor((await nodes[0].cluster("KEYSLOT", "failover")) / 5_462);
  const id = await nodes[master].cluster("MYID");
  await nodes[master].config("SET", "repl-diskless-sync-delay", 0);
  await nodes[master].cluster("MEET", "127.0.0.1", replica.port, bus);
  await expect.poll(() => heir.cluster("REPLICATE", id), { timeout: 20_000 }).toBe("OK");
  // Gossip would get there too, but slowly.
  for (const node of nodes) await node.cluster("MEET", "127.0.0.1", replica.port, bus);
  const knowsAll = async (node) => (await node.cluster("NODES")).match(/ (myself,)?(master|slave) /g).length === 4;
  await expect.poll(() => Promise.all([heir, ...nodes].map(knowsAll)), { timeout: 20_000 }).not.toContain(false);
  const store = open();
  await store.incrBy("failover", 1);
  await expect.poll(() => heir.keys("failover"), { timeout: 20_000 }).toHaveLength(1);

  nodes[master].disconnect();
  await cluster.kill(master);
  await heir.cluster("FAILOVER", "TAKEOVER");
  heir.disconnect();
  await expect.poll(() => store.get("failover"), { timeout: 30_000 }).toBe("1");
  expect(await store.incrBy("failover", 1)).toBe(2);
});
