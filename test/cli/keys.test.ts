import { expect, test } from "vitest";
import { polykv, storeAtUrl } from "../support/cli.js";
import { execute } from "../support/helpers.js";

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
    [["sacn"], "Did you mean scan"],
  ];
  for (const [args, message] of mistakes) {
    const { code, stdout, stderr } = await polykv(args);
    expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
    expect(stderr).not.toMatch(/hunter2|\n\s+at /);
  }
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
