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
  const work = (callers: string, decorator = ""): string => `Redis, ${callers}, ${operation}${decorator}`;
  const alone = await raceClients(operation, clients, { count: 1, ms: 80 });
  const target = operation === "get" ? 0.95 : 0.85;
  send({ race: { work: work("one caller"), rates: alone, subject: "polykv", against: ["ioredis"], target } });

  const versusKeyv = { subject: "polykv", against: ["Keyv"], ceiling: "by hand" };
  const few = await raceClients(operation, clients, { count: 16, ms: 80, byHand });
  send({ race: { ...versusKeyv, work: work("16 callers"), rates: few, target: 1.2 } });
  const rates = await raceClients(operation, clients, { count: 256, ms: 100, byHand });
  send({ race: { ...versusKeyv, work: work("256 callers"), rates, target: 2 } });
  const batched = { ...versusKeyv, work: work("256 callers", ", batching"), rates, subject: "polykv batching" };
  send({ race: { ...batched, target: operation === "get" ? 2.5 : 2 } });
}

for (const client of [plain, pipelining, forBentocache]) client.disconnect();
await Promise.all([keyv.disconnect(), storage.dispose()]);
