import {
  CreateTableCommand,
  DescribeTimeToLiveCommand,
  GetItemCommand,
  ListTablesCommand,
  ScanCommand,
} from "@aws-sdk/client-dynamodb";
import { createStore } from "polykv";
import { createTable, dynamodb } from "polykv/dynamodb";
import { expect, test } from "vitest";
import { dynamodbEndpoint as endpoint, newTable, storeOn, unique } from "../support/backends.js";
import { dynamodbClient } from "../support/clients.js";
import { codeOf, errorOf } from "../support/helpers.js";
import { inTurn, proxied } from "../support/proxied.js";

const client = dynamodbClient(endpoint);

test("createTable turns expiry on, and is safe to repeat or race", async () => {
  const table = unique();
  await Promise.all([createTable({ table, client }), createTable({ table, client })]);
  await storeOn(dynamodb({ table, client })).set("k", "v");
  await createTable({ table, client });
  expect(await storeOn(dynamodb({ table, client })).get("k")).toBe("v");
  const { TimeToLiveDescription } = await client.send(new DescribeTimeToLiveCommand({ TableName: table }));
  expect(TimeToLiveDescription).toEqual({ AttributeName: "ttl", TimeToLiveStatus: "ENABLED" });
});

test("a table of another shape is an error", async () => {
  const table = unique();
  const AttributeDefinitions = ["pk", "sk"].map((AttributeName) => ({ AttributeName, AttributeType: "S" }));
  const KeySchema = [
    { AttributeName: "pk", KeyType: "HASH" },
    { AttributeName: "sk", KeyType: "RANGE" },
  ];
  await client.send(
    new CreateTableCommand({ TableName: table, BillingMode: "PAY_PER_REQUEST", AttributeDefinitions, KeySchema }),
  );
  await expect(createTable({ table, client })).rejects.toMatchObject({
    code: "BACKEND",
    message: expect.stringContaining("other keys or indexes"),
  });
});

test("a missing table is named and not created, and the store works once it is there", async () => {
  const table = unique();
  const store = storeOn(dynamodb({ table, endpoint }));
  const error = await errorOf(store.set("k", "secret"));
  expect(error).toMatchObject({ code: "BACKEND", retryable: false, cause: { name: "ResourceNotFoundException" } });
  expect(error.message).toBe(
    `set "k": the table "${table}" does not exist; check its name and region, or run: polykv table create`,
  );
  expect((await client.send(new ListTablesCommand({}))).TableNames).not.toContain(table);
  await createTable({ table, endpoint });
  expect(await store.get("k")).toBeUndefined();
});

test.each([
  ["UnrecognizedClientException", "refused the credentials"],
  ["AccessDeniedException", "table print iam"],
])("%s is not retried, and gives its remedy", async (name, remedy) => {
  const { store, proxy } = await proxied("dynamodb");
  proxy.rule = () => ({ error: name });
  expect(await errorOf(store.incrBy("k", 1))).toMatchObject({
    code: "BACKEND",
    message: expect.stringContaining(remedy),
    cause: { name },
  });
  expect(proxy.names()).toHaveLength(1);
});

test("credentials that cannot be loaded are no uncertain write", async () => {
  const credentials = () => Promise.reject(Object.assign(new Error("none"), { name: "CredentialsProviderError" }));
  const store = storeOn(dynamodb({ table: await newTable(), client: dynamodbClient(endpoint, { credentials }) }));
  await expect(store.incrBy("k", 1)).rejects.toMatchObject({
    code: "BACKEND",
    message: expect.stringContaining("no AWS credentials"),
  });
});

test("the caller's client stays open, and keeps its own retries", async () => {
  const { table, proxy } = await proxied("dynamodb");
  const own = dynamodbClient(proxy.endpoint, { cacheMiddleware: true });
  const read = () => own.send(new GetItemCommand({ TableName: table, Key: { pk: { S: "a" }, sk: { S: "b" } } }));
  await read();
  const store = createStore(dynamodb({ table, client: own, retry: { attempts: 1 } }));
  proxy.rule = inTurn("500");
  expect(await codeOf(store.get("k"))).toBe("UNAVAILABLE");
  await store.close();
  proxy.rule = inTurn("500");
  expect((await read()).$metadata.attempts).toBe(2);
});

test("a client's home-made retries cannot double a write", async () => {
  const { table, proxy, direct } = await proxied("dynamodb");
  const own = dynamodbClient(proxy.endpoint);
  own.middlewareStack.add((next) => (args) => next(args).catch(() => next(args)), { step: "build" });
  proxy.rule = inTurn("lose reply");
  expect(await storeOn(dynamodb({ table, client: own })).incrBy("k", 1)).toBe(1);
  expect(await direct.get("k")).toBe("1");
});

test("removing from nothing leaves no item, and deletes remove emptied ones", async () => {
  const table = await newTable();
  const store = storeOn(dynamodb({ table, client }));
  const count = async () => (await client.send(new ScanCommand({ TableName: table }))).Count;
  await store.batch((view) => [view.sRem("a", "m"), view.hDel("b", "f"), view.sAdd("c", "m"), view.sRem("c", "m")]);
  expect(await count()).toBe(1);
  await store.deletePrefix("c");
  await store.batch((view) => [view.hSet("d", { f: 1 }), view.hDel("d", "f")]);
  expect([await store.delete("d"), await count()]).toEqual([false, 0]);
});

test("bad options are refused at once", () => {
  for (const options of [
    undefined,
    { table: "" },
    { table: "abc", client: {} },
    { table: "abc", client, region: "x" },
    { table: "abc", endpoint: "localhost:1" },
    { table: "abc", concurrency: 0 },
    { table: "abc", timeoutMs: 0 },
    { table: "abc", retry: { attempts: 0 } },
  ]) {
    expect(() => dynamodb(options)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
  }
});
