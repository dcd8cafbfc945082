// One process that holds polykv twice: two installs, or one install that is both imported and required.

import { createRequire } from "node:module";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { dynamodbEndpoint, newTable, redisUrl, unique } from "../support/backends.js";
import { dynamodbProxy } from "../support/dynamodb-proxy.js";
import { errorOf } from "../support/helpers.js";
import { redisProxy } from "../support/redis-proxy.js";
import { CLIENTS, install, projects, SLOW, tarball } from "./projects.js";

const { withPolykv } = projects();
let app;
beforeAll(async () => {
  app = await withPolykv(...CLIENTS);
  await install(app, `second@file:${tarball}`);
}, SLOW);

/** The entries of an installed copy, as one object. */
async function load(how, name) {
  const modules = ["index", "redis", "dynamodb", "faults"].map((entry) => {
    const path = join(app, "node_modules", name, "dist", entry);
    return how === "import" ? import(`${path}.js`) : createRequire(import.meta.url)(`${path}.cjs`);
  });
  return Object.assign({}, ...(await Promise.all(modules)));
}

/** For each server: a proxy, and a function that opens a copy's adapter behind it. */
const servers = {
  async redis() {
    const proxy = await redisProxy(redisUrl);
    return { proxy, open: (copy) => copy.redis({ url: proxy.url, timeoutMs: 3_000 }) };
  },
  async dynamodb() {
    const [proxy, table] = [await dynamodbProxy(dynamodbEndpoint), await newTable()];
    return { proxy, open: (copy) => copy.dynamodb({ table, endpoint: proxy.endpoint, timeoutMs: 3_000 }) };
  },
};

describe.for([
  ["a second install", ["import", "second"]],
  ["require", ["require", "polykv"]],
])("with a Store from import, and the rest from %s", ([, source]) => {
  let first;
  let second;
  beforeAll(async () => {
    [first, second] = [await load("import", "polykv"), await load(...source)];
  });

  function storeOn(backend) {
    const store = first.createStore(backend);
    onTestFinished(() => store.close());
    return store;
  }

  test.for(Object.keys(servers))("an increment whose reply is lost on %s is UNCERTAIN", async (name) => {
    const { proxy, open } = await servers[name]();
    const [store, key] = [storeOn(open(second)), unique()];
    await store.incrBy(key, 1);
    // Nothing gets through afterwards, so the adapter cannot find out.
    const faults = ["lose reply"];
    proxy.rule = () => faults.shift() ?? "lose request";
    const error = await errorOf(store.incrBy(key, 1));
    proxy.rule = () => undefined;
    expect([error.code, await storeOn(open(second)).get(key)]).toEqual(["UNCERTAIN", "2"]);
  });

  test("an error keeps its code, and is a KvError of both", async () => {
    expect(first.createStore).not.toBe(second.createStore);
    const store = storeOn(second.memory()).with(second.faults({ seed: 1, unavailable: 1 }));
    const error = await errorOf(store.get("k"));
    expect([error.code, error instanceof first.KvError, error instanceof second.KvError]).toEqual([
      "UNAVAILABLE",
      true,
      true,
    ]);
  });

  test("decorators, codecs and counters work", async () => {
    const profiler = second.profiling();
    const store = storeOn(second.memory()).with(
      second.namespace("app"),
      second.batching(),
      second.caching({ ttlMs: 60_000 }),
      profiler,
    );
    const users = store.as(second.json());
    await users.transaction(async (tx) => tx.set("ada", { age: 36 }));
    expect(await Promise.all([users.get("ada"), users.get("bob")])).toEqual([{ age: 36 }, undefined]);
    expect(profiler.report().requests.run.count).toBeGreaterThan(0);
    const counter = second.shardedCounter(store, "hits", { shards: 2 });
    await counter.add(3);
    expect(await counter.value()).toBe(3);
  });
});
