// Redis's own lists and sorted sets.

import { Cluster } from "ioredis";
import { bytes } from "polykv";
import { expect, onTestFinished, test } from "vitest";
import { dynamodbEndpoint, unique } from "../support/backends.js";
import { polykv, storeAtUrl } from "../support/cli.js";
import { times } from "../support/helpers.js";
import { redisProxy } from "../support/redis-proxy.js";
import { startCluster } from "../support/servers.js";
import { END, linesOf, pipelined, realRedis, skipped } from "./real-redis.js";

const valuesOf = async (store, key) => (await store.range(key).toArray()).map(({ value }) => value);

test("they are converted, shown and listed, and expiries arrive exact through a table and a file", async () => {
  const [source, middle, target] = await Promise.all([realRedis(), storeAtUrl("dynamodb"), realRedis()]);
  const { plain } = source;
  await plain.zadd("board", 0.1, "ada", "-inf", "bob", 1e300, "cy");
  await plain.rpush("queue", "b", Buffer.of(0xff), "b");
  await plain.multi().set("value", "v").sadd("set", "m").hset("hash", "f", "v").exec();
  for (const key of ["queue", "value", "set", "hash"]) await plain.pexpireat(key, END);

  expect(await polykv(["copy", source.url, middle.url])).toMatchObject({
    code: 0,
    stderr:
      'Converted 1 Redis list to a partition: "queue".\nConverted 1 Redis sorted set to a polykv sorted set: "board".\nCopied 9 items.\n',
  });
  await polykv(["import", "-", "--url", target.url], { input: (await polykv(["export", "--url", middle.url])).bytes });
  expect(await Promise.all(["value", "set", "hash"].map((key) => target.plain.pexpiretime(key)))).toEqual([
    END,
    END,
    END,
  ]);
  expect(linesOf(await polykv(["export", "--url", target.url, "--prefix", "q"]))).toEqual(
    ["b", { base64: "/w==" }, "b"].map((value, index) => ({
      type: "entry",
      key: "queue",
      name: `list:000000000${index}`,
      value,
      expiresAt: END,
    })),
  );

  const [there, back, board, queue, scanned] = await Promise.all([
    polykv(["verify", source.url, target.url]),
    polykv(["verify", middle.url, source.url]),
    polykv(["get", "board", "--url", source.url]),
    polykv(["get", "queue", "--url", source.url]),
    polykv(["scan", "--url", source.url]),
  ]);
  for (const { code, stderr } of [there, back])
    expect([code, stderr]).toEqual([0, expect.stringMatching(/1 Redis list.*agree on 5 keys/s)]);
  expect(board.stdout).toBe("-Infinity\tbob\n0.1\tada\n1e+300\tcy\n");
  expect(queue.bytes.toString("latin1")).toBe("list:0000000000\tb\nlist:0000000001\t\xff\nlist:0000000002\tb\n");
  expect(scanned.stdout.trim().split("\n").sort()).toEqual([
    "board\tzset",
    "hash\thash",
    "queue\tlist",
    "set\tset",
    "value\tvalue",
  ]);

  await plain.multi().zadd("board", 0.2, "ada").lpush("queue", "a").exec();
  expect((await polykv(["verify", source.url, middle.url])).stdout.trim().split("\n").sort()).toEqual([
    "board\tzset\tcontent differs",
    "queue\tlist\tcontent differs",
  ]);
});

test("what cannot be kept of them is named, and the rest is carried", async () => {
  const [source, target] = await Promise.all([realRedis(), storeAtUrl("redis")]);
  await source.plain
    .multi()
    .zadd("mixed", 1, "fine", 2, Buffer.of(0xff), 3, "x".repeat(1_011), 4, "x".repeat(350_001))
    .rpush("long", "a", "x".repeat(350_001), "c")
    .zadd("expiring", 1, "m")
    .pexpireat("expiring", END)
    .zadd("both", 1, "native")
    .rpush("twice", "native")
    .exec();
  await source.store.batch((view) => [
    view.zAdd("both", "own", 2),
    view.set(["twice", "n"], "own"),
    view.lock("k", { ttlMs: 60_000 }),
  ]);
  const copied = await polykv(["copy", source.url, target.url]);
  expect([copied.code, skipped(copied)]).toEqual([
    1,
    ["1 element of long", "3 members of mixed", "both", "the expiry of expiring", "twice"],
  ]);
  const members = await Promise.all(["mixed", "expiring", "both"].map((key) => target.store.zRangeByScore(key)));
  expect(members.map((each) => each.map(({ member }) => member))).toEqual([["fine"], ["m"], ["own"]]);
  expect([await valuesOf(target.store, "long"), await valuesOf(target.store, "twice")]).toEqual([["a", "c"], ["own"]]);
  expect(await target.store.lock("k", { ttlMs: 1_000 })).toBeDefined();
  expect((await polykv(["verify", source.url, target.url])).stdout.trim().split("\n").sort()).toEqual([
    "both\tzset\tonly in the first",
    "expiring\tzset\texpiry differs",
    "long\tlist\tcontent differs",
    "mixed\tzset\tunreadable",
    "twice\tlist\tonly in the first",
  ]);
});

test("a field's own expiry outlasts an increment, and a copy names it", async ({ skip }) => {
  const [source, target] = await Promise.all([realRedis(), realRedis()]);
  const { plain, store } = source;
  const [isKnown] = await plain.command("INFO", "HPEXPIREAT");
  skip(!isKnown, "fields expire only on Redis 7.4 or later");
  const fields = Object.fromEntries(times(3_000, (index) => [`f${index}`, "1"]));
  await plain.multi().hset("expiring", fields).hset("lasting", fields).exec();
  await plain.call("HPEXPIREAT", "expiring", END, "FIELDS", 1, "f2999");

  await store.hIncrBy("expiring", "f2999", 1);
  expect(await plain.call("HPEXPIRETIME", "expiring", "FIELDS", 1, "f2999")).toEqual([END]);

  const copied = await polykv(["copy", source.url, target.url]);
  expect([copied.code, skipped(copied)]).toEqual([1, ["the expiry of expiring"]]);
  expect(await target.plain.hgetall("expiring")).toEqual({ ...fields, f2999: "2" });
});

test("verify pairs each key with one other, where a Redis has its own type and polykv's under one name", async () => {
  const [both, one] = await Promise.all([realRedis(), realRedis()]);
  const native = ({ plain }, key) => plain.multi().rpush(`${key} list`, "a").zadd(`${key} zset`, 1, "m").exec();
  const converted = ({ store }, key) =>
    store.batch((view) => [view.set([`${key} list`, "list:0000000000"], "a"), view.zAdd(`${key} zset`, "m", 1)]);
  await Promise.all([
    ...["native", "converted"].flatMap((key) => [native(both, key), converted(both, key)]),
    native(one, "native"),
    converted(one, "converted"),
  ]);
  const extras = ["converted list\tlist", "converted zset\tzset", "native list\tpartition", "native zset\tsortedSet"];
  const runs = await Promise.all([polykv(["verify", both.url, one.url]), polykv(["verify", one.url, both.url])]);
  expect(runs.map(({ code, stdout }) => [code, stdout.trim().split("\n").sort()])).toEqual(
    ["first", "second"].map((side) => [1, extras.map((extra) => `${extra}\tonly in the ${side}`)]),
  );
});

test("a copy that stops does not claim to have converted what it only read", async () => {
  const source = await realRedis();
  await source.plain.rpush("queue", "a");
  const missing = `dynamodb://${unique()}?endpoint=${dynamodbEndpoint}`;
  const { stdout, stderr } = await polykv(["copy", source.url, missing, "--json"]);
  expect([JSON.parse(stdout), stderr]).toEqual([
    { copied: 0, expired: 0, ok: false },
    expect.not.stringContaining("Converted"),
  ]);
});

test("every byte and every score survives", async () => {
  const [source, target] = await Promise.all([realRedis(), realRedis()]);
  const ascii = String.fromCharCode(...times(128, (code) => code));
  const values = [Buffer.from(times(256, (byte) => byte)), ascii, `${ascii}é\u2028\ufffd😀`, ""].map((each) =>
    Buffer.from(each),
  );
  const scores = [Number.MIN_VALUE, -Number.MAX_VALUE, 0.1 + 0.2, 2 ** 53 + 2, Infinity];
  const pipeline = source.plain
    .multi()
    .rpush(ascii, values)
    .zadd("é", ...scores.flatMap((score) => [String(score), ascii + score]));
  for (const [index, value] of values.entries()) pipeline.set(`v${index}`, value).hset("h", ascii + index, value);
  await pipeline.pexpireat("v0", Number.MAX_SAFE_INTEGER).exec();
  expect((await polykv(["copy", source.url, target.url])).code).toBe(0);
  const { plain, store } = target;
  expect([
    await plain.mgetBuffer(times(4, (index) => `v${index}`)),
    await plain.hmgetBuffer("h", ...times(4, (index) => ascii + index)),
    (await valuesOf(store.as(bytes), ascii)).map((each) => Buffer.from(each)),
  ]).toEqual([values, values, values]);
  expect(await store.zRangeByScore("é")).toEqual(
    scores.toSorted((a, b) => a - b).map((score) => ({ member: ascii + score, score })),
  );
  expect(await plain.pexpiretime("v0")).toBe(Number.MAX_SAFE_INTEGER);
});

test("a list that has shrunk or grown leaves no stale entry, whether it is copied or imported", async () => {
  const [source, copied, imported] = await Promise.all([realRedis(), storeAtUrl("dynamodb"), storeAtUrl("redis")]);
  await copied.store.set(["queue", "note"], "mine");
  const exports = [];
  for (const elements of [
    ["a", "b"],
    ["a", "b", "c", "d"],
    ["b", "c", "d"],
  ]) {
    await source.plain.multi().del("queue").rpush("queue", elements).exec();
    const [exported] = await Promise.all([
      polykv(["export", "--url", source.url]),
      polykv(["copy", source.url, copied.url]),
    ]);
    exports.push(exported.stdout);
  }
  await polykv(["import", "-", "--url", imported.url], { input: exports.join("") });
  expect([await valuesOf(copied.store, "queue"), await valuesOf(imported.store, "queue")]).toEqual([
    ["b", "c", "d", "mine"],
    ["b", "c", "d"],
  ]);
});

test("large keys are read in pages, and arrive whole", async () => {
  const [source, target] = await Promise.all([realRedis(), realRedis()]);
  const names = times(3_000, (index) => String(index).padEnd(700, "."));
  await pipelined(source.plain, names.length, (pipeline, index) => {
    const name = names[index];
    pipeline.rpush("list", name).zadd("zset", -index, name).sadd("set", name).hset("hash", name, index);
  });
  const proxy = await redisProxy(source.url);
  expect((await polykv(["copy", proxy.url, target.url])).stderr).toContain("Copied 6,002 items.");
  expect(proxy.commands.filter((args) => args.includes("dump")).length).toBeGreaterThan(8);
  expect(await valuesOf(target.store, "list")).toEqual(names);
  expect((await target.store.zRangeByScore("zset")).map(({ member }) => member)).toEqual(names.toReversed());
  expect([await target.plain.scard("set"), await target.plain.hgetall("hash")]).toEqual([
    3_000,
    await source.plain.hgetall("hash"),
  ]);
  const [verified, shown] = await Promise.all([
    polykv(["verify", source.url, target.url]),
    polykv(["get", "zset", "--json", "--url", source.url]),
  ]);
  expect([
    verified.code,
    shown.stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).member),
  ]).toEqual([0, names.toReversed()]);
});

/** Exports the one key, and holds its second page back until `change` has run. */
async function exportWhileChanging(source, change) {
  const proxy = await redisProxy(source.url);
  let pages = 0;
  proxy.rule = (args) => {
    if (!args.includes("dump") || !args.at(-1).includes("record") || ++pages < 2) return undefined;
    if (pages === 2)
      change().then(() => {
        proxy.rule = () => undefined;
      });
    return { error: "LOADING not yet" };
  };
  return polykv(["export", "--url", proxy.url]);
}

test.each([
  ["rotated", (plain) => plain.lmove("key", "key", "LEFT", "RIGHT")],
  ["deleted", (plain) => plain.del("key")],
])("a list that is %s between two pages is named", async (_how, change) => {
  const source = await realRedis();
  await source.plain.rpush(
    "key",
    times(20, (index) => String(index).padEnd(100_000)),
  );
  const { code, stderr } = await exportWhileChanging(source, () => change(source.plain));
  expect([code, stderr]).toEqual([1, expect.stringContaining('"key" changed while it was read')]);
});

test("a sorted set loses no member when scores move between two pages", async () => {
  const source = await realRedis();
  const names = times(2_000, (index) => String(index).padEnd(1_000));
  const scored = (sign) => source.plain.zadd("key", ...names.flatMap((name, index) => [sign * index, name]));
  await scored(1);
  const lines = linesOf(await exportWhileChanging(source, () => scored(-1)));
  expect([new Set(lines.map(({ member }) => member)).size, lines.some(({ score }) => score < 0)]).toEqual([
    2_000,
    true,
  ]);
});

test("a Cluster is read and written slot by slot", async () => {
  const [{ ports, stop }, single] = await Promise.all([startCluster(), realRedis()]);
  onTestFinished(stop);
  const cluster = new Cluster([{ host: "127.0.0.1", port: ports[0] }]);
  onTestFinished(() => cluster.disconnect());
  await Promise.all(
    times(300, (index) => (index % 2 ? cluster.rpush(`k${index}`, "a", "b") : cluster.sadd(`k${index}`, "m"))),
  );
  const url = `redis://127.0.0.1:${ports[1]}`;
  expect((await polykv(["copy", url, single.url])).stderr).toContain("Copied 450 items.");
  expect(await polykv(["delete", "--prefix", "k", "--yes", "--url", url])).toMatchObject({
    stderr: "Deleted 300 keys.\n",
  });
  expect((await polykv(["copy", single.url, url])).stderr).toBe("Copied 450 items.\n");
  expect((await polykv(["verify", single.url, url])).stderr).toBe("The stores agree on 300 keys.\n");
});
