import { createRequire } from "node:module";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import Redis from "ioredis";
import { caching, createStore, KvError, memory } from "polykv";
import { dynamodb } from "polykv/dynamodb";
import { redis, redisBus } from "polykv/redis";
import { conformance } from "polykv/testing";
import { expect, test } from "vitest";

const { REDIS_URL: url, DYNAMODB_URL, PREFIX: prefix } = process.env;
const { host: table, searchParams } = new URL(DYNAMODB_URL);
const require = createRequire(import.meta.url);
const endpoint = searchParams.get("endpoint");

conformance("memory", () => memory());
require("polykv/testing").conformance("memory, by require", () => require("polykv").memory());
conformance("Redis", () => redis({ url }), { prefix });
conformance("DynamoDB", () => dynamodb({ table, endpoint }), { prefix });

test("a client of the user's own is used", async () => {
  const stores = [
    createStore(redis({ client: new Redis(url, { lazyConnect: true, keyPrefix: prefix }) })),
    createStore(dynamodb({ table, client: new DynamoDBClient({ endpoint }) })),
  ];
  expect(await Promise.all(stores.map((store) => store.incrBy("lent", 2)))).toEqual([2, 2]);
  await Promise.all(stores.map((store) => store.close()));
});

test("a database that Redis does not have is refused, and database 0 is left alone", async () => {
  const [wrong, first] = ["/999", "/0"].map((path) => createStore(redis({ url: new URL(path, url).href })));
  await expect(wrong.set(`${prefix}:stray`, "x")).rejects.toBeInstanceOf(KvError);
  expect(await first.get(`${prefix}:stray`)).toBeUndefined();
  await Promise.all([wrong.close(), first.close()]);
});

test("the bus takes a write to another store's cache", { timeout: 60_000 }, async () => {
  const buses = [0, 1].map(() => redisBus({ url, channel: prefix }));
  await expect.poll(() => buses.every((bus) => bus.connected), { timeout: 20_000 }).toBe(true);
  const caches = buses.map((bus) => caching({ ttlMs: Infinity, bus }));
  const [writer, reader] = caches.map((cache) => createStore(redis({ url })).with(cache));
  const key = `${prefix}:cached`;
  expect([await reader.get(key), caches[1].stats().entries]).toEqual([undefined, 1]);
  await writer.set(key, "new");
  await expect.poll(() => reader.get(key), { timeout: 20_000 }).toBe("new");
  await Promise.all([writer, reader, ...buses].map((each) => each.close()));
});
