import { randomUUID } from "node:crypto";
import { Redis } from "ioredis";
import { createStore, memory } from "polykv";
import { createTable, dynamodb } from "polykv/dynamodb";
import { redis } from "polykv/redis";
import { inject, onTestFinished } from "vitest";

export const { redisUrl, dynamodbEndpoint, run } = inject("servers");

/** A name for a table or a key prefix, under which this run cleans up. */
export function unique() {
  return `${run}-${randomUUID().slice(0, 8)}`;
}

export async function newTable() {
  const table = unique();
  await createTable({ table, endpoint: dynamodbEndpoint });
  return table;
}

/** A Redis client that lends its settings and never connects. */
export function lender(url = redisUrl, options = {}) {
  return new Redis(url, { lazyConnect: true, ...options });
}

/**
 * For each backend, a function that makes an empty place for data. It gives a function that opens
 * a backend on that place: on the servers, a separate client each time.
 */
export const places = {
  async memory() {
    const backend = memory();
    return () => ({ ...backend, close: async () => {} });
  },
  async redis() {
    const keyPrefix = `${unique()}:`;
    return (options = {}) => redis({ client: lender(redisUrl, { keyPrefix }), ...options });
  },
  async dynamodb() {
    const table = await newTable();
    return (options = {}) => dynamodb({ table, endpoint: dynamodbEndpoint, ...options });
  },
};

export const backendNames = Object.keys(places);

/** A store that closes when the present test ends. */
export function storeOn(backend) {
  const store = createStore(backend);
  onTestFinished(() => store.close());
  return store;
}

/** An empty store of the present test's own. */
export async function emptyStore(name) {
  return storeOn((await places[name]())());
}
