import { Redis } from "ioredis";
import { expect, test } from "vitest";
import { polykv, storeAtUrl } from "../support/cli.js";
import { execute, times } from "../support/helpers.js";
import { expectSample, writeSample } from "../support/sample.js";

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
    .rpush("list", "a")
    .zadd("zset", 1, "m")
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
  const skipped = ({ stderr }) => Array.from(stderr.matchAll(/skipped "(.*?)"/g), ([, key]) => key).sort();
  const [copied, exported] = await Promise.all([
    polykv(["copy", source.url, target.url]),
    polykv(["export", "--url", source.url]),
  ]);
  expect([copied.code, skipped(copied)]).toEqual([1, ["", "bytes", "b\ufffd", "grown", "huge", "list", "zset"]]);
  expect([exported.code, skipped(exported)]).toEqual([1, ["", "bytes", "b\ufffd", "huge", "list", "zset"]]);
  expect((await target.store.scan().toArray()).map(({ key }) => key).sort()).toEqual(["fine", "grown"]);
  expect(await target.store.sMembers("grown")).toEqual(["precious"]);
  expect((await polykv(["get", "list", "--url", source.url])).stderr).toContain("a Redis type that polykv cannot read");
});

test("progress is shown on a terminal", async () => {
  const { url, store } = await storeAtUrl("redis");
  await store.set("k", "v");
  // Stands in for a terminal, which a test has none of.
  const terminal = "data:text/javascript,process.stderr.isTTY=true";
  expect((await execute("node", ["--import", terminal, "dist/bin.js", "export", "--url", url])).stderr).toContain(
    "Items exported: 1",
  );
});

test("large entries in many partitions stream through a small heap", async () => {
  const { url, store } = await storeAtUrl("redis");
  await store.setMany(times(2_000, (index) => [[`p${index % 25}`, String(index)], "v".repeat(60_000)]));
  const { code, stderr } = await execute("sh", [
    "-c",
    'node --max-old-space-size=64 dist/bin.js export --url "$0" > /dev/null',
    url,
  ]);
  expect([code, stderr]).toEqual([0, "Exported 2,000 items.\n"]);
});
