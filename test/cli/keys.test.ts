import { once } from "node:events";
import { expect, test } from "vitest";
import { polykv, storeAtUrl } from "../support/cli.js";
import { execute, ownRedis, start } from "../support/helpers.js";
import { redisProxy } from "../support/redis-proxy.js";

test.each(["redis", "dynamodb"])("set, get, scan and delete work on %s, on any type", async (name) => {
  const { url, store } = await storeAtUrl(name);
  const run = (args, input) => polykv(args, { env: { POLYKV_URL: url }, input });
  await store.batch((view) => [
    view.hSet("all", { f: "v" }),
    view.zAdd("all", "m", 1.5, { value: "z" }),
    view.set(["all", "n"], "p"),
  ]);
  const [first] = await Promise.all([
    run(["set", "k", "é", "--ttl-ms", "3600000"]),
    run(["set", "all", "--name", "bytes"], Buffer.of(0xff)),
  ]);
  expect([first, await store.get("k"), Math.round((await store.ttl("k")) / 3_600_000)]).toMatchObject([
    { code: 0, stdout: "" },
    "é",
    1,
  ]);

  const [all, entry, scanned] = await Promise.all([
    run(["get", "all"]),
    run(["get", "all", "--name", "bytes", "--json"]),
    run(["scan", "--prefix", "k", "--json"]),
  ]);
  expect(all.bytes.toString("latin1")).toBe("f\tv\n1.5\tm\tz\nbytes\t\xff\nn\tp\n");
  expect(JSON.parse(entry.stdout)).toEqual({ type: "entry", key: "all", name: "bytes", value: { base64: "/w==" } });
  expect([...(await run(["get", "all", "--name", "bytes", "--raw"])).bytes]).toEqual([0xff]);
  expect(scanned.stdout).toBe('{"key":"k","type":"value"}\n');

  expect(await run(["delete", "all", "none", "--json"])).toMatchObject({ code: 0, stdout: '{"deleted":1}\n' });
  expect(await run(["get", "all"])).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining('nothing is stored at "all"'),
  });
});

test("a mistake gives one message on stderr, and exit code 1", async () => {
  const mistakes = [
    [["get", "k"], "pass --url, or set POLYKV_URL"],
    [["get", "k", "--url", "mongo://user:hunter2@127.0.0.1"], "must start with"],
    [["set", "k", "v", "--ttl-ms", "1s", "--url", "memory:"], "whole number"],
    [["set", "", "v", "--url", "memory:"], "the key is empty"],
    [["import", "missing.jsonl", "--url", "memory:"], "no such file"],
    [["copy", "memory:", "memory:"], "the same store"],
    [["table", "create", "--url", "memory:"], "dynamodb://TABLE"],
    [["set", "k", "caf\ufffd", "--url", "memory:"], "pipe it in"],
    [["copy", "redis://localhost:1/0", "redis://:hunter2@127.0.0.1:1"], "the same store"],
    [["get", "k", "--timeout", "soon", "--url", "memory:"], "such as 500ms"],
    [["delete", "--url", "memory:"], "either the keys to delete, or --prefix"],
    [["delete", "k", "--prefix", "k", "--yes", "--url", "memory:"], "either the keys to delete, or --prefix"],
    [["delete", "--prefix", "", "--yes", "--url", "memory:"], "would delete every key"],
    [["sacn"], "Did you mean scan"],
  ];
  for (const [args, message] of mistakes) {
    const { code, stdout, stderr } = await polykv(args);
    expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
    expect(stderr).not.toMatch(/hunter2|\n\s+at /);
  }
});

test.each(["redis", "dynamodb"])("delete --prefix on %s asks first, or takes --yes", async (name) => {
  const { url, store } = await storeAtUrl(name);
  await store.batch((view) => [
    view.set("a:1", 1),
    view.zAdd("a:2", "m", 1),
    view.set(["a:3", "n"], 1),
    view.set("b", 1),
    view.set("c", 1),
  ]);
  const keys = async () => (await store.scan().toArray()).map(({ key }) => key).sort();
  const remove = (options, ...args) => polykv(["delete", "--url", url, "--prefix", ...args], options);
  const refused = await Promise.all([remove({ input: "y\n" }, "a:"), remove({ isTerminal: true, input: "\n" }, "a:")]);
  expect([refused, await keys()]).toMatchObject([
    [
      { code: 1, stderr: expect.stringContaining("pass --yes") },
      { code: 1, stderr: expect.stringMatching(/Delete 3 keys under "a:" from .*nothing was deleted/) },
    ],
    ["a:1", "a:2", "a:3", "b", "c"],
  ]);
  const agreed = await Promise.all([
    remove({ isTerminal: true, input: "y\n" }, "a:", "--json"),
    remove({}, "b", "--yes", "--json"),
  ]);
  expect([agreed.map(({ stdout }) => JSON.parse(stdout).deleted), await keys()]).toEqual([[3, 1], ["c"]]);
});

test.each([
  ["Redis", (port) => `redis://:hunter2@127.0.0.1:${port}`],
  ["DynamoDB", (port) => `dynamodb://app?endpoint=http://127.0.0.1:${port}`],
])("with %s down, it says so while it retries, and gives up at --timeout", async (_name, urlAt) => {
  const { port, stop } = await ownRedis();
  await stop();
  const { code, stderr } = await execute("node", [
    "dist/bin.js",
    "get",
    "a",
    "--timeout",
    "2.5s",
    "--url",
    urlAt(port),
  ]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^Still trying, for up to 2.5 s .*\npolykv: get "a": no success within 2500 ms/),
  ]);
  expect(stderr).not.toContain("hunter2");
});

test("a server that is silent at first is named, and the command ends well once it answers", async () => {
  const proxy = await redisProxy((await ownRedis()).url);
  proxy.rule = () => "stall";
  const child = start("node", ["dist/bin.js", "set", "k", "v", "--url", proxy.url]);
  const closed = once(child, "close");
  expect(String((await once(child.stderr, "data"))[0])).toMatch(
    /^Still trying.*Redis at 127.0.0.1:\d+ does not answer/,
  );
  proxy.rule = () => undefined;
  expect((await closed)[0]).toBe(0);
});

test("help has examples", async () => {
  for (const args of [["--help"], ["copy", "--help"], ["table", "print", "--help"]]) {
    expect(await polykv(args)).toMatchObject({ code: 0, stdout: expect.stringMatching(/Examples:\n {2}polykv /) });
  }
});

test("a reader that stops early is no failure, and hides none", async () => {
  const { url, store } = await storeAtUrl("redis");
  await store.setMany(Array.from({ length: 3_000 }, (_, index) => [`k${index}`, "v".repeat(100)]));
  const { code, stderr } = await execute("bash", [
    "-o",
    "pipefail",
    "-c",
    'node dist/bin.js export --url "$0" | head -n 1',
    url,
  ]);
  expect([code, stderr]).toEqual([0, ""]);
  expect(
    (await execute("bash", ["-o", "pipefail", "-c", 'node dist/bin.js verify "$0" "$0/1" | head -n 1', url])).code,
  ).toBe(1);
});
