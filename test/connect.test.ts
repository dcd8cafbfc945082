import { connect } from "polykv";
import { expect, test } from "vitest";
import { dynamodbEndpoint, newTable, redisUrl, unique } from "./support/backends.js";
import { codeOf, execute, program } from "./support/helpers.js";

test.each([
  ["memory", []],
  ["redis", ["ioredis"]],
  ["dynamodb", ["@aws-sdk"]],
])("a %s URL loads only its own client, and close lets the process exit", async (name, clients) => {
  const url = {
    memory: "memory:",
    redis: redisUrl,
    dynamodb: `dynamodb://${await newTable()}?region=eu-west-1&endpoint=${dynamodbEndpoint}`,
  }[name];
  const source = `
    import Module from "node:module";
    import { connect } from "polykv";
    const store = await connect(${JSON.stringify(url)});
    const total = await store.incrBy("${unique()}", 2, { ttlMs: 60_000 });
    await store.close();
    const files = Object.keys(Module._cache).join();
    console.log(JSON.stringify([total, ["ioredis", "@aws-sdk"].filter((client) => files.includes("node_modules/" + client))]));`;
  expect(await execute("node", program(source))).toMatchObject({
    code: 0,
    stdout: `${JSON.stringify([2, clients])}\n`,
  });
});

test("a URL that names no store is refused", async () => {
  for (const url of [
    undefined,
    "",
    "localhost",
    "dynamodb://",
    "dynamodb://table?regoin=x",
    "dynamodb://table?endpoint=x",
  ]) {
    expect(await codeOf(connect(url))).toBe("INVALID_ARGUMENT");
  }
});
