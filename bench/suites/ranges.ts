import { Redis } from "ioredis";
import { createStore, memory, profiling, type Store } from "polykv";
import { createTable, dynamodb } from "polykv/dynamodb";
import { redis } from "polykv/redis";
import { dynamodbClient } from "../../test/support/clients.js";
import { loadPartition, loadSortedSet, nameAt, scattered } from "../load.js";
import { callers, type Round, race } from "../race.js";
import { rounded, times } from "../report.js";
import { dynamodbEndpoint, heapBytes, redisUrl, send } from "../suite.js";

const SIZES = { small: 20_000, large: 200_000 };
type Partition = keyof typeof SIZES;

function readTwenty(store: Store, partition: Partition, turn: number): Promise<unknown> {
  return store.range(partition, { gte: nameAt(scattered(turn, SIZES[partition] - 20)), limit: 20 }).toArray();
}

async function timeRatio(store: Store): Promise<string> {
  const on = (partition: Partition): Round => callers(1, 30, (turn) => readTwenty(store, partition, turn));
  const { small, large } = await race({ small: on("small"), large: on("large") });
  return `${times(small.median / large.median)} the time`;
}

async function costs(store: Store): Promise<string> {
  const of = async (partition: Partition): Promise<string> => {
    const profiler = profiling();
    await readTwenty(store.with(profiler), partition, 1);
    const { requests, readUnits } = profiler.report();
    return `${requests.Query?.count} Query, ${readUnits} read unit`;
  };
  return `${await of("large")}, against ${await of("small")}`;
}

async function heapWhileWalking(store: Store): Promise<string> {
  const before = heapBytes();
  let most = 0;
  let count = 0;
  for await (const _ of store.range("large")) if (++count % 20_000 === 500) most = Math.max(most, heapBytes() - before);
  if (count !== SIZES.large) throw new Error(`The walk gave ${count} entries`);
  return `${rounded(most / 1e6)} MB`;
}

const table = { table: "ranges", client: dynamodbClient(dynamodbEndpoint) };
await createTable(table);
await using onMemory = createStore(memory());
await using onRedis = createStore(redis({ url: redisUrl }));
await using onDynamoDB = createStore(dynamodb(table));

const rows: string[][] = [];
for (const [name, store] of Object.entries({ memory: onMemory, Redis: onRedis, "DynamoDB Local": onDynamoDB })) {
  for (const [partition, size] of Object.entries(SIZES)) await loadPartition(store, partition, size);
  rows.push([name, await (store === onDynamoDB ? costs : timeRatio)(store), await heapWhileWalking(store)]);
}
send({
  table: [
    "A partition of 200,000 entries against one of 20,000 (target: at most 2× the time)",
    ["backend", "reading 20 entries", "extra heap while walking all 200,000"],
    rows,
  ],
});

const admin = new Redis(redisUrl);
await loadSortedSet(onRedis, "large", SIZES.large);
await admin.config("SET", "slowlog-log-slower-than", 0, "slowlog-max-len", 1_000_000);
const steps: (string | number)[][] = [];
for (const method of ["deleteRange", "zClear"] as const) {
  await admin.slowlog("RESET");
  const removed = await onRedis[method]("large");
  const log = (await admin.slowlog("GET", -1)) as [id: number, time: number, microseconds: number, args: string[]][];
  const scripts = log
    .filter(([, , , [name]]) => name?.startsWith("EVAL"))
    .map(([, , microseconds]) => microseconds / 1_000);
  steps.push([method, rounded(removed), scripts.length, `${rounded(Math.max(...scripts))} ms`]);
}
admin.disconnect();
send({
  table: ["How long a large delete blocks Redis, by its SLOWLOG", ["call", "removed", "steps", "longest step"], steps],
});
