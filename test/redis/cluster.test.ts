import { Cluster, Redis } from "ioredis";
import { batching } from "polykv";
import { redis } from "polykv/redis";
import { afterAll, beforeAll, expect, test } from "vitest";
import { storeOn } from "../support/backends.js";
import { codeOf, times } from "../support/helpers.js";
import { inTurn } from "../support/proxied.js";
import { redisProxy } from "../support/redis-proxy.js";
import { startCluster } from "../support/servers.js";

let cluster;
let nodes;
beforeAll(async () => {
  cluster = await startCluster();
  nodes = cluster.ports.map((port) => new Redis(port, "127.0.0.1"));
});
afterAll(async () => {
  for (const node of nodes) node.disconnect();
  await cluster.stop();
});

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
  await migrate("{move}b");
  for (const index of [to, from, (to + 1) % 3]) await nodes[index].cluster("SETSLOT", slot, "NODE", ids[to]);
  expect(await round()).toEqual([3, 3, "3", "3"]);
});

test("a lost reply is not sent again, through a client's natMap", async () => {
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
  expect([await codeOf(store.incrBy("lost", 1)), await store.get("lost")]).toEqual(["UNCERTAIN", "1"]);
});
