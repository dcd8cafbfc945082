import { readFileSync } from "node:fs";
import { inspect } from "node:util";
import { Redis } from "ioredis";
import { batching, connect } from "polykv";
import { redis } from "polykv/redis";
import { conformance } from "polykv/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lender, storeOn } from "../support/backends.js";
import { certificate } from "../support/certificates.js";
import { codeOf, errorOf, execute, ownRedis, program, tempFolder } from "../support/helpers.js";
import { freePort } from "../support/processes.js";
import { startRedis } from "../support/servers.js";

// The rules are read from the manual, so that it cannot list too few.
const documented = /ACL SETUSER app on >PASSWORD (.*)/.exec(readFileSync("docs/redis.md", "utf8"))[1].split(" ");

let server;
const urlOf = (credentials, path = "") => `redis://${credentials}@127.0.0.1:${server.port}${path}`;

beforeAll(async () => {
  server = await startRedis({ args: ["--requirepass", "p@ss:word"] });
  const admin = new Redis(server.port, "127.0.0.1", { password: "p@ss:word" });
  await admin.acl("SETUSER", "app", "on", ">app-secret", ...documented);
  await admin.acl("SETUSER", "narrow", "on", ">narrow-secret", "~mine:*", "+@all", "-sadd");
  await admin.acl("SETUSER", "single", "on", ">single-secret", "~*", "+@all", "-mset", "-mget");
  admin.disconnect();
});
afterAll(() => server.stop());

conformance("Redis as the documented ACL user", () => redis({ url: urlOf("app:app-secret", "/2") }));

test("a URL gives the password and the database", async () => {
  const [zero, three] = ["", "/3"].map((path) => storeOn(redis({ url: urlOf(":p%40ss%3Aword", path) })));
  await three.set("k", "v");
  expect([await zero.get("k"), await three.get("k")]).toEqual([undefined, "v"]);
  await expect(storeOn(redis({ url: urlOf(":p%40ss%3Aword", "/99") })).set("k", "v")).rejects.toThrow(
    "no such database",
  );
  expect(await zero.get("k")).toBeUndefined();
});

test.each([
  [":hunter2", "refused the user name or password"],
  ["app:hunter2", "refused the user name or password"],
  ["", "wants a password"],
])("the credentials '%s' give their remedy, and no secret", async (credentials, remedy) => {
  const error = await errorOf(storeOn(redis({ url: urlOf(credentials) })).set("k", "stored value"));
  expect(error).toMatchObject({ code: "BACKEND", message: expect.stringContaining(remedy), cause: expect.any(Error) });
  expect(inspect(error, { depth: 9 })).not.toMatch(/hunter2|stored value/);
});

test("a bad URL is refused without being quoted", async () => {
  for (const url of [
    "redis://:hunter2@host:port",
    "redis://:hunter2@127.0.0.1/x",
    "redis://127.0.0.1?password=hunter2",
    "mongo://:hunter2@127.0.0.1",
  ]) {
    const error = await errorOf(connect(url));
    expect([error.code, inspect(error).includes("hunter2")]).toEqual(["INVALID_ARGUMENT", false]);
  }
});

test("what an ACL forbids fails no other call, and stops no atomic write halfway", async () => {
  const store = storeOn(redis({ url: urlOf("narrow:narrow-secret") })).with(batching());
  expect(await Promise.all(["mine:a", "theirs", "mine:b"].map((key) => codeOf(store.set(key, "v"))))).toEqual([
    "ok",
    "BACKEND",
    "ok",
  ]);
  await expect(store.atomicWrite().set("mine:c", "v").sAdd("mine:d", "m").exec()).rejects.toThrow("lacks a permission");
  expect(await store.exists("mine:c")).toBe(false);
});

test("calls whose merged command is forbidden go one by one, and keep their order", async () => {
  const store = storeOn(redis({ url: urlOf("single:single-secret") }));
  const writes = await store.batch((view) => [view.set("a", 10), view.set("b", 10), view.incrBy("a", 1)]);
  const reads = await store.batch((view) => [view.get("a"), view.get("b"), view.set("a", 0), view.incrBy("b", 1)]);
  expect([writes[2], reads]).toEqual([11, ["11", "10", undefined, 11]]);
});

test("TLS works through a client or a URL, and refuses a certificate that is not trusted", async () => {
  const folder = tempFolder();
  const { ca, args } = certificate(folder, "cert", "IP:127.0.0.1");
  const port = await freePort();
  await ownRedis({ args: [...args, "--tls-port", String(port)] });
  const url = `rediss://127.0.0.1:${port}`;

  await storeOn(redis({ client: lender(url, { tls: { ca } }) })).set("k", "over TLS");
  const source = `const store = await (await import("polykv")).connect("${url}"); console.log(await store.get("k")); await store.close();`;
  expect((await execute("node", program(source), { env: { NODE_EXTRA_CA_CERTS: `${folder}/cert.pem` } })).stdout).toBe(
    "over TLS\n",
  );
  await expect(storeOn(redis({ url })).get("k")).rejects.toMatchObject({
    code: "BACKEND",
    message: expect.stringContaining("certificate"),
  });
});
