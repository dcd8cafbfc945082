import { Redis } from "ioredis";
import { expect, test } from "vitest";
import { dynamodbEndpoint, unique } from "../support/backends.js";
import { polykv, storeAtUrl } from "../support/cli.js";
import { execute, tally, times } from "../support/helpers.js";
import { proxied } from "../support/proxied.js";
import { redisProxy } from "../support/redis-proxy.js";
import { expectSample, writeSample } from "../support/sample.js";
import { linesOf, skipped } from "./real-redis.js";

test("data goes from Redis to DynamoDB to a file and back, twice over, and verify agrees", async () => {
  const [source, middle, target] = await Promise.all(["redis", "dynamodb", "redis"].map(storeAtUrl));
  await writeSample(source.store);
  for (let turn = 0; turn < 2; turn++) {
    expect(await polykv(["copy", source.url, middle.url, "--json"])).toMatchObject({
      code: 0,
      stdout: '{"copied":15,"expired":0,"ok":true}\n',
    });
    const { bytes } = await polykv(["export", "--url", middle.url]);
    expect(await polykv(["import", "-", "--url", target.url], { input: bytes })).toMatchObject({
      code: 0,
      stderr: "Imported 15 items.\n",
    });
  }
  await expectSample(target.store);
  expect(await polykv(["verify", middle.url, target.url])).toMatchObject({
    code: 0,
    stdout: "",
    stderr: "The stores agree on 12 keys.\n",
  });
});

test("keys larger than a page or a write are carried whole, under a prefix", async () => {
  const [source, target] = await Promise.all(["redis", "dynamodb"].map(storeAtUrl));
  await source.store.batch((view) => [
    ...times(450, (index) => view.zAdd("big", String(index), index % 3)),
    ...times(450, (index) => view.set(["big", String(index)], index)),
    ...times(600, (index) => view.hSet("big", { [index]: index })),
    view.set("outside", "v"),
  ]);
  await target.store.hSet("big", { stale: 1 });
  expect((await polykv(["copy", source.url, target.url, "--prefix", "b"])).stderr).toBe("Copied 901 items.\n");
  const read = (store) => store.batch((view) => [view.zRangeByScore("big"), view.checksum("big"), view.hGetAll("big")]);
  expect([await read(target.store), await target.store.exists("outside")]).toEqual([await read(source.store), false]);
  await target.store.set(["big", "99"], "changed");
  expect((await polykv(["verify", source.url, target.url, "--prefix", "b"])).stdout).toBe(
    "big\tpartition\tcontent differs\n",
  );
});

test("verify names each key that differs, and how", async () => {
  const [first, second] = await Promise.all(["redis", "redis"].map(storeAtUrl));
  await Promise.all([writeSample(first.store), writeSample(second.store)]);
  await second.store.batch((view) => [
    view.set("text", "other"),
    view.delete("empty"),
    view.persist("binary"),
    view.set("set", "a"),
    view.zAdd("both", "zz", 9),
    view.set(["extra", "n"], 1),
  ]);
  const { code, stdout } = await polykv(["verify", first.url, second.url, "--json"]);
  const differences = stdout
    .trim()
    .split("\n")
    .map((line) => Object.values(JSON.parse(line)).join(" / "));
  expect([code, differences.sort()]).toEqual([
    1,
    [
      "binary / value / expiry differs",
      "both / sortedSet / content differs",
      "empty / value / only in the first",
      "extra / partition / only in the second",
      "set / set / type differs",
      "text / value / content differs",
    ],
  ]);
});

test("keys that polykv cannot carry are named, and the rest is carried", async () => {
  const [source, target] = await Promise.all(["redis", "dynamodb"].map(storeAtUrl));
  const native = new Redis(source.url);
  await native
    .multi()
    .set("fine", "v")
    .xadd("stream", "*", "a", "b")
    .set("huge", "x".repeat(350_001))
    .set(Buffer.of(0x62, 0xff), "v")
    .set("", "v")
    .sadd("bytes", Buffer.of(0xff))
    .sadd(
      "grown",
      times(500, (index) => String(index).padEnd(1_000)),
    )
    .exec();
  native.disconnect();
  await target.store.sAdd("grown", "precious");
  const rehearsed = await polykv(["copy", source.url, target.url, "--dry-run"]);
  const [copied, exported] = await Promise.all([
    polykv(["copy", source.url, target.url]),
    polykv(["export", "--url", source.url]),
  ]);
  expect([copied.code, skipped(copied)]).toEqual([1, ["", "bytes", "b\ufffd", "grown", "huge", "stream"]]);
  expect([rehearsed.code, rehearsed.stderr.match(/^polykv.*/gm).sort()]).toEqual([
    1,
    copied.stderr.match(/^polykv.*/gm).sort(),
  ]);
  expect([exported.code, skipped(exported)]).toEqual([1, ["", "bytes", "b\ufffd", "huge", "stream"]]);
  expect((await target.store.scan().toArray()).map(({ key }) => key).sort()).toEqual(["fine", "grown"]);
  expect(await target.store.sMembers("grown")).toEqual(["precious"]);
  expect((await polykv(["get", "stream", "--url", source.url])).stderr).toContain("a Redis stream");
  expect((await polykv(["get", "huge", "--url", source.url])).stdout).toHaveLength(350_002);
});

test("a dry run sends the destination nothing, and reports the sizes and the write units", async () => {
  const source = await storeAtUrl("redis");
  const { proxy, table } = await proxied("dynamodb");
  await source.store.batch((view) => [
    view.set("a", "x".repeat(2_500)),
    view.set("b", "v"),
    view.hSet("h", { f: "x".repeat(1_000) }),
    view.zAdd("z", "m", 1),
    view.zAdd("z", "n", 2),
  ]);
  const args = ["copy", source.url, `dynamodb://${table}?endpoint=${proxy.endpoint}`, "--dry-run"];
  const [text, json] = await Promise.all([polykv(args), polykv([...args, "--json"])]);
  expect(text).toMatchObject({
    code: 0,
    stdout: [
      "type       keys  items  bytes  write units",
      "value         2      2  2,503            4",
      "hash          1      1  1,002            2",
      "sortedSet     1      2     20            4",
      "total         4      5  3,525           10\n",
    ].join("\n"),
    stderr: expect.stringContaining("10 write units, of which 2 are for the score index"),
  });
  expect(JSON.parse(json.stdout)).toMatchObject({
    types: { hash: { keys: 1, bytes: 1_002 } },
    writeUnits: 10,
    ok: true,
  });
  expect(proxy.names()).toEqual([]);
});

test("a table is read once, by scans in parts, and a key that spans pages counts once", async () => {
  const { proxy, table, direct } = await proxied("dynamodb");
  await writeSample(direct);
  await direct.setMany(times(8, (index) => [["long", String(index)], "x".repeat(300_000)]));
  await direct.lock("k", { ttlMs: 60_000 });
  const url = `dynamodb://${table}?endpoint=${proxy.endpoint}`;
  expect(linesOf(await polykv(["export", "--url", url]))).toHaveLength(23);
  // A slow page makes the command ask whether the server is up.
  const requests = proxy.requests.filter(({ input }) => input.Key?.pk.S !== "record:polykv");
  expect([...new Set(requests.map(({ name, input }) => `${name} ${input.Segment}`))].sort()).toEqual(
    times(4, (index) => `Scan ${index}`),
  );
  expect(JSON.parse((await polykv(["copy", url, "memory:", "--dry-run", "--json"])).stdout)).toMatchObject({
    keys: 13,
    items: 23,
  });
});

test("members go to a table in batches, unless one there has a value to keep", async () => {
  const source = await storeAtUrl("redis");
  const { proxy, table, direct } = await proxied("dynamodb");
  await source.store.batch((view) =>
    ["bare", "valued"].flatMap((key) => times(50, (index) => view.zAdd(key, `m${index}`, index))),
  );
  await direct.zAdd("valued", "m0", 9, { value: "kept" });
  proxy.reset();
  await polykv(["copy", source.url, `dynamodb://${table}?endpoint=${proxy.endpoint}`]);
  expect(tally(proxy.names())).toMatchObject({ Query: 2, BatchWriteItem: 2, UpdateItem: 50 });
  expect([
    await direct.zRangeByScore("bare"),
    await direct.zRangeByScore("valued", { limit: 1, withValues: true }),
  ]).toEqual([await source.store.zRangeByScore("bare"), [{ member: "m0", score: 0, value: "kept" }]]);
});

test("a table without the score index is copied, verified and shown", async () => {
  const source = await storeAtUrl("redis");
  await writeSample(source.store);
  const url = `dynamodb://${unique()}?endpoint=${dynamodbEndpoint}`;
  await polykv(["table", "create", "--no-score-index", "--url", url]);
  await polykv(["copy", source.url, url]);
  const [verified, exported, shown] = await Promise.all([
    polykv(["verify", url, source.url]),
    polykv(["export", "--url", url]),
    polykv(["get", "no}tag", "--url", url]),
  ]);
  expect([verified.stderr, exported.stderr]).toEqual(["The stores agree on 12 keys.\n", "Exported 15 items.\n"]);
  expect(shown).toMatchObject({ code: 0, stdout: "1\tm\n", stderr: expect.stringContaining("in order of name") });
});

test("a copy outlasts lost replies at both ends", async () => {
  const [source, target] = await Promise.all(["redis", "redis"].map(storeAtUrl));
  await writeSample(source.store);
  const [from, to] = await Promise.all([redisProxy(source.url), redisProxy(target.url)]);
  const unharmed = new Set(["SCAN", "dump", "restore"]);
  from.rule = (args) => (args.some((arg) => unharmed.delete(arg)) ? "lose reply" : undefined);
  to.rule = from.rule;
  expect([(await polykv(["copy", from.url, to.url])).stderr, unharmed.size]).toEqual(["Copied 15 items.\n", 0]);
  await expectSample(target.store);
});

test("progress shows a rate on a terminal, and a bar where the total is known", async () => {
  const { url, store } = await storeAtUrl("redis");
  await store.setMany(times(3_000, (index) => [`k${index}`, "v"]));
  const progress = async (...args) => (await polykv([...args, "--url", url], { isTerminal: true })).stderr;
  expect(await progress("export")).toMatch(/\[=+ +\] +3\d% {2}Items exported: [\d,]+ \([\d,]+ a second\)/);
  expect(await progress("export", "--prefix", "k")).toMatch(/^[^%]*Items exported: [\d,]+ \([^%]*$/);
  expect(await progress("import", "test/fixtures/format-1/export.jsonl")).toContain("=] 100%  Items imported: 15 (");
});

test("large entries in many partitions stream through a small heap", async () => {
  const { url, store } = await storeAtUrl("redis");
  await store.setMany(times(2_000, (index) => [[`p${index % 25}`, String(index)], "v".repeat(60_000)]));
  const { code, stderr } = await execute("sh", [
    "-c",
    'node --max-old-space-size=64 dist/bin.js export --url "$0" > /dev/null',
    url,
  ]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("Exported 2,000 items.\n")]);
});
