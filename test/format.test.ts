// Data that format 1 stored must open for good. Never regenerate these fixtures; a new format adds its own.

import { readFileSync } from "node:fs";
import { PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { Redis } from "ioredis";
import { dynamodb } from "polykv/dynamodb";
import { redis } from "polykv/redis";
import { describe, expect, onTestFinished, test } from "vitest";
import { dynamodbEndpoint as endpoint, newTable, storeOn } from "./support/backends.js";
import { dynamodbClient } from "./support/clients.js";
import { execute, ownRedis } from "./support/helpers.js";
import { expectSample, expectSampleWritable, writeSample } from "./support/sample.js";

const FOLDER = "test/fixtures/format-1";
const LOCKS = ["both", ["both", "n"]];
const sorted = (rows) => rows.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));

/** Evens out what differs from run to run: a lock's owner, token and expiry, and the moments that a write took. */
function steady(rows) {
  const text = JSON.stringify(rows)
    .replace(/[\da-f]{8}-[\da-f-]{27}/g, "owner")
    .replace(/"\d{16}"/g, '"9000000000000000"')
    .replace(/\b[12]\d{9}(\d{3})?\b/g, (time) => "4102444800000".slice(0, time.length))
    .replace(/\b41024448[0-2]\d(\d{3})?\b/g, (time) => "4102444800000".slice(0, time.length));
  return sorted(JSON.parse(text));
}

const RAW = {
  // In this fixture each character is one byte.
  async redis() {
    const { url } = await ownRedis();
    const client = new Redis(url);
    onTestFinished(() => client.disconnect());
    const READ = { string: ["GET"], set: ["SORT", "ALPHA"], hash: ["EVAL"], zset: ["ZRANGE", 0, -1, "WITHSCORES"] };
    const WRITE = { string: "SET", set: "SADD", hash: "HSET", zset: "ZADD" };
    const toBytes = (text) => Buffer.from(text, "latin1");
    async function row(key) {
      const type = await client.type(key);
      const [command, ...args] = READ[type];
      const reply =
        type === "hash"
          ? await client.evalBuffer("return redis.call('HGETALL', KEYS[1])", 1, key)
          : await client.callBuffer(command, key, ...args);
      const parts = [reply].flat().map((part) => part.toString("latin1"));
      const pairs = parts.flatMap((part, index) =>
        index % 2 ? [[parts[index - 1], type === "zset" && !part.endsWith("inf") ? String(Number(part)) : part]] : [],
      );
      const content = type === "hash" || type === "zset" ? sorted(pairs) : parts.sort();
      return { key: key.toString("latin1"), type, content, expiresAt: await client.pexpiretime(key) };
    }
    return {
      store: storeOn(redis({ url })),
      dump: async () => Promise.all((await client.keysBuffer("*")).map(row)),
      async load({ key, type, content, expiresAt }) {
        await client.call(
          WRITE[type],
          toBytes(key),
          ...(type === "zset" ? content.map((pair) => pair.toReversed()) : content).flat().map(toBytes),
        );
        if (expiresAt > 0) await client.pexpireat(toBytes(key), expiresAt);
      },
    };
  },
  async dynamodb() {
    const [TableName, client] = [await newTable(), dynamodbClient(endpoint)];
    const convert = (item, toB) =>
      Object.fromEntries(
        sorted(Object.entries(item)).map(([name, { B, SS, ...rest }]) => [
          name,
          B ? { B: toB(B) } : SS ? { SS: SS.toSorted() } : rest,
        ]),
      );
    return {
      store: storeOn(dynamodb({ table: TableName, client })),
      dump: async () =>
        (await client.send(new ScanCommand({ TableName }))).Items.map((item) =>
          convert(item, (bytes) => Buffer.from(bytes).toString("base64")),
        ),
      load: (item) =>
        client.send(new PutItemCommand({ TableName, Item: convert(item, (base64) => Buffer.from(base64, "base64")) })),
    };
  },
};

describe.each(Object.keys(RAW))("on %s", (name) => {
  const fixture = () =>
    readFileSync(`${FOLDER}/${name}.jsonl`, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));

  test("data stored in format 1 opens whole, and can be written over", async () => {
    const { store, load } = await RAW[name]();
    for (const row of fixture()) await load(row);
    await expectSample(store);
    await expectSampleWritable(store);
    for (const key of LOCKS) expect((await store.lock(key, { ttlMs: 1 })).token).toBe(9_000_000_000_000_001);
  });

  test("new data is stored in format 1, beside the marks that tell a lost write's fate", async () => {
    const { store, dump } = await RAW[name]();
    await writeSample(store);
    for (const key of LOCKS) await (await store.lock(key, { ttlMs: 60_000 })).release();
    const rows = (await dump()).filter((row) => !row.key?.includes("}log:")).map(({ stamp, ...rest }) => rest);
    expect(steady(rows)).toEqual(fixture());
  });

  test("those marks have their documented form, and show in no result", async () => {
    const { store, dump, load } = await RAW[name]();
    await store.incrBy("n", 2);
    await store.incrBy("n", 3);
    const marks = readFileSync(`test/fixtures/format-1-additions/${name}-marks.jsonl`, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    // Writers' ids and times differ from run to run.
    const shapeOf = (rows) =>
      JSON.stringify(sorted(rows))
        .replace(/"[\da-z]+\.1\.[\da-z]{8}"/, "STAMP")
        .replace(/log:[\da-f]{16}/, "log:WRITER")
        .replace(/"(\d{13})\d{3}(.*?)"\],"expiresAt":\1/, "NUMBER $2");
    expect(shapeOf(await dump())).toBe(shapeOf(marks));
    await store.delete("n");
    for (const row of marks) await load(row);
    expect([await store.scan().toArray(), await store.incrBy("n", 1)]).toEqual([[{ key: "n", type: "value" }], 6]);
  });
});

test("an export in format 1 imports whole, and exports as the same lines", async () => {
  const { url } = await ownRedis();
  const polykv = (...args) => execute("node", ["dist/bin.js", "--url", url, ...args]);
  expect((await polykv("import", `${FOLDER}/export.jsonl`)).code).toBe(0);
  const lines = (text) =>
    text
      .replace(/4102444[78]\d{5}/g, "END")
      .split("\n")
      .sort();
  expect(lines((await polykv("export")).stdout)).toEqual(lines(readFileSync(`${FOLDER}/export.jsonl`, "utf8")));
  const store = storeOn(redis({ url }));
  await expectSample(store);
  await expectSampleWritable(store);
});
