// The later calls, held to the rules that the first ones have for keys, names, values and expiry.

import { createStore, limits, memory } from "polykv";
import { expect, test } from "vitest";
import { codeOf } from "../support/helpers.js";

const store = createStore(memory());
const FINE = { key: "k", name: "n", value: "v", ttlMs: 60_000 };
const MISTAKES = [
  ["key", "", "INVALID_ARGUMENT"],
  ["key", "x".repeat(limits.keyBytes + 1), "TOO_LARGE"],
  ["name", "\ud800", "INVALID_ARGUMENT"],
  ["name", "x".repeat(limits.nameBytes + 1), "TOO_LARGE"],
  ["value", {}, "INVALID_ARGUMENT"],
  ["value", "x".repeat(limits.payloadBytes + 1), "TOO_LARGE"],
  ["ttlMs", 0, "INVALID_ARGUMENT"],
];

test.each([
  ["getAndDelete", "key", ({ key }) => [key]],
  ["incrBy", "key ttlMs", ({ key, ttlMs }) => [key, 1n, { ttlMs }]],
  ["sAddNX", "key name ttlMs", ({ key, name, ttlMs }) => [key, name, { ttlMs }]],
  ["sRemXX", "key name", ({ key, name }) => [key, name]],
  ["sCard", "key", ({ key }) => [key]],
  ["hLen", "key", ({ key }) => [key]],
  ["hGetMany", "key name", ({ key, name }) => [key, [name]]],
  ["zCompareAndSwap", "key name value", ({ key, name, value }) => [key, name, 1, 2, { value }]],
  ["zAddGT", "key name value", ({ key, name, value }) => [key, name, 1, { value }]],
  ["zAddLT", "key name value", ({ key, name, value }) => [key, name, 1, { value }]],
  ["zRank", "key name", ({ key, name }) => [key, name]],
  ["zPop", "key", ({ key }) => [key]],
  ["zRemRangeByScore", "key", ({ key }) => [key, { lt: 1 }]],
  ["zTrim", "key", ({ key }) => [key, 1]],
])("%s checks its %s", async (method, parts, argumentsOf) => {
  const mistakes = MISTAKES.filter(([part]) => parts.includes(part));
  const calls = mistakes.map(([part, wrong]) => store[method](...argumentsOf({ ...FINE, [part]: wrong })));
  expect(await Promise.all(calls.map(codeOf))).toEqual(mistakes.map(([, , code]) => code));
});
