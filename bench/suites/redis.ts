import { createKeyv } from "@keyv/redis";
import { redisDriver } from "bentocache/drivers/redis";
import { Redis } from "ioredis";
import { batching, createStore } from "polykv";
import { redis } from "polykv/redis";
import { createStorage } from "unstorage";
import unstorageRedis from "unstorage/drivers/redis";
import { type BulkClient, type Client, fill, raceClients } from "../client.js";
import { bentocacheClient, unstorageClient } from "../peers.js";
import { redisUrl, send } from "../suite.js";

await using store = createStore(redis({ url: redisUrl }));
const plain = new Redis(redisUrl);
const pipelining = new Redis(redisUrl, { enableAutoPipelining: true });
const forBentocache = new Redis(redisUrl);
const keyv = createKeyv(redisUrl, { namespace: "keyv" });
const storage = createStorage({ driver: unstorageRedis({ url: redisUrl, base: "unstorage" }) });

const clients: Record<string, Client> = {
  polykv: store,
  "polykv batching": store.with(batching()),
  ioredis: plain,
  "ioredis auto-pipelining": pipelining,
  Keyv: keyv,
  unstorage: unstorageClient(storage),
  bentocache: bentocacheClient((layers) => layers.useL2Layer(redisDriver({ connection: forBentocache }))),
};
const byHand: BulkClient = {
  get: (keys) => plain.mget(keys),
  set: (keys, value) => plain.mset(keys.flatMap((key) => [key, value])),
};

await fill(clients);
for (const operation of ["get", "set"] as const) {
  const rates = await raceClients(operation, clients, { count: 1, ms: 80 });
  send({
    race: {
      work: `Redis, one caller, ${operation}`,
      rates,
      subject: "polykv",
      against: ["ioredis"],
      target: 0.95,
      ceiling: "ioredis",
    },
  });
}
for (const [operation, target] of [
  ["get", 3],
  ["set", 2],
] as const) {
  const rates = await raceClients(operation, clients, { count: 256, ms: 100, byHand });
  send({
    race: {
      work: `Redis, 256 callers, ${operation}`,
      rates,
      subject: "polykv batching",
      against: ["Keyv"],
      target,
      ceiling: "by hand",
    },
  });
}

for (const client of [plain, pipelining, forBentocache]) client.disconnect();
await Promise.all([keyv.disconnect(), storage.dispose()]);
