// Where Redis has a command of its own, a real Redis's answer is the right one.

import fc from "fast-check";
import { Redis } from "ioredis";
import { namespace } from "polykv";
import { expect, onTestFinished, test } from "vitest";
import { runs } from "../support/actions.js";
import { emptyStore, redisUrl, unique } from "../support/backends.js";

const { constantFrom: pick } = fc;
const name = pick("", "a", "b", "\uffff", "😀");
const score = pick(0, 0, 1, -1, 0.1, 5e-324, 2 ** 53, Infinity, -Infinity);
const amount = pick(1n, -1n, 2n ** 53n - 1n, 2n ** 62n, 2n ** 63n - 1n, -(2n ** 63n));
const count = pick(0, 1, 2, 100);
const flag = fc.boolean();

const toScore = (text) => Number(text.replace("inf", "Infinity"));
const toMembers = (flat) => flat.flatMap((member, at) => (at % 2 ? [] : [{ member, score: toScore(flat[at + 1]) }]));
const orAbsent = (reply) => reply ?? undefined;
const isOne = (reply) => reply === "1";
const end = (number, isOpen) => `${isOpen ? "(" : ""}${number}`;
const ignore = () => {};

/** For each: its arguments, our call, Redis's command, and how to read Redis's reply. */
const COMMANDS = {
  SET: [
    [pick("", "x", "5", "05", "-0", "9007199254740993", "9223372036854775808")],
    (s, v) => s.set("v", v),
    (v) => ["SET", "v", v],
    ignore,
  ],
  GETDEL: [[], (s) => s.getAndDelete("v"), () => ["GETDEL", "v"], orAbsent],
  INCRBY: [[amount], (s, n) => s.incrBy("v", n), (n) => ["INCRBY", "v", n], BigInt],
  SADD: [[name], (s, m) => s.sAddNX("s", m), (m) => ["SADD", "s", m], isOne],
  SREM: [[name], (s, m) => s.sRemXX("s", m), (m) => ["SREM", "s", m], isOne],
  SCARD: [[], (s) => s.sCard("s"), () => ["SCARD", "s"], Number],
  HSET: [[name, name], (s, f, v) => s.hSet("h", { [f]: v }), (f, v) => ["HSET", "h", f, v], ignore],
  HLEN: [[], (s) => s.hLen("h"), () => ["HLEN", "h"], Number],
  HMGET: [
    [fc.array(name, { minLength: 1, maxLength: 3 })],
    (s, fields) => s.hGetMany("h", fields),
    (fields) => ["HMGET", "h", ...fields],
    (values) => values.map(orAbsent),
  ],
  "ZADD GT": [[name, score], (s, m, n) => s.zAddGT("z", m, n), (m, n) => ["ZADD", "z", "GT", "CH", n, m], isOne],
  "ZADD LT": [[name, score], (s, m, n) => s.zAddLT("z", m, n), (m, n) => ["ZADD", "z", "LT", "CH", n, m], isOne],
  "ZADD NX": [
    [name, score],
    async (s, m, n) => (await s.zCompareAndSwap("z", m, undefined, n)).ok,
    (m, n) => ["ZADD", "z", "NX", n, m],
    isOne,
  ],
  ZRANK: [
    [name, flag],
    (s, m, reverse) => s.zRank("z", m, { reverse }),
    (m, reverse) => [reverse ? "ZREVRANK" : "ZRANK", "z", m],
    (rank) => (rank === null ? undefined : Number(rank)),
  ],
  ZPOP: [
    [count, flag],
    (s, limit, reverse) => s.zPop("z", { limit, reverse }),
    (limit, reverse) => [reverse ? "ZPOPMAX" : "ZPOPMIN", "z", limit],
    toMembers,
  ],
  ZREMRANGEBYSCORE: [
    [score, flag, score, flag],
    (s, low, openLow, high, openHigh) =>
      s.zRemRangeByScore("z", { [openLow ? "gt" : "gte"]: low, [openHigh ? "lt" : "lte"]: high }),
    (low, openLow, high, openHigh) => ["ZREMRANGEBYSCORE", "z", end(low, openLow), end(high, openHigh)],
    Number,
  ],
  ZREMRANGEBYRANK: [
    [count, flag],
    (s, keep, reverse) => s.zTrim("z", keep, { reverse }),
    (keep, reverse) => ["ZREMRANGEBYRANK", "z", ...(reverse ? [keep, -1] : [0, -keep - 1])],
    Number,
  ],
  ZRANGE: [
    [],
    (s) => s.zRangeByScore("z"),
    () => ["ZRANGE", "z", 0, -1, "WITHSCORES"],
    (reply) => toMembers(reply.flat()),
  ],
};

const call = fc.oneof(
  ...Object.entries(COMMANDS).map(([command, [args]]) => ({
    arbitrary: fc.tuple(pick(command), ...args),
    weight: /ADD|INCR/.test(command) ? 3 : 1,
  })),
);

function codeFor(error) {
  if (/overflow/.test(error.message)) return "OVERFLOW";
  if (/not an integer/.test(error.message)) return "NOT_AN_INTEGER";
  throw error;
}

test.each([
  ["memory", 60],
  ["redis", 25],
  ["dynamodb", 6],
])("on %s, random programs get the answers of Redis's own commands", async (backend, rounds) => {
  const store = await emptyStore(backend);
  const native = new Redis(redisUrl, { stringNumbers: true, protocol: 2 });
  onTestFinished(() => native.disconnect());
  const property = fc.asyncProperty(fc.array(call, { minLength: 30, maxLength: 40 }), async (calls) => {
    const space = unique();
    const view = store.with(namespace(space));
    for (const [command, ...args] of [...calls, ["ZRANGE"], ["GETDEL"]]) {
      const [, ours, theirs, read] = COMMANDS[command];
      const [verb, key, ...rest] = theirs(...args);
      const [actual, expected] = await Promise.all([
        ours(view, ...args).catch((error) => error.code),
        native.call(verb, `${space}:${key}`, ...rest.map(String)).then(read, codeFor),
      ]);
      expect(actual, command).toStrictEqual(expected);
    }
  });
  await fc.assert(property, runs(rounds));
});
