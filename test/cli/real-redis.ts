// A Redis as people have it, filled by plain ioredis.

import { Redis } from "ioredis";
import { onTestFinished } from "vitest";
import { storeAtUrl } from "../support/cli.js";

/** 2100-01-01, and a little, so that rounding would show. */
export const END = 4_102_444_800_123;

/** An empty Redis, with a polykv `store` and a `plain` client on it. */
export async function realRedis() {
  const redis = await storeAtUrl("redis");
  const plain = new Redis(redis.url);
  onTestFinished(() => plain.disconnect());
  return { ...redis, plain };
}

/** Runs `count` commands, a pipeline at a time. */
export async function pipelined(plain, count, add) {
  for (let start = 0; start < count; start += 5_000) {
    const pipeline = plain.pipeline();
    for (let index = start; index < Math.min(count, start + 5_000); index++) add(pipeline, index);
    for (const [error] of await pipeline.exec()) if (error) throw error;
  }
}

/** The keys that a run names as skipped, in whole or in part. */
export function skipped({ stderr }) {
  return Array.from(stderr.matchAll(/skipped (.*?)"(.*?)"/g), ([, part, key]) => part + key).sort();
}

/** The lines of an export, without its first and last. */
export function linesOf({ stdout }) {
  return stdout
    .trim()
    .split("\n")
    .slice(1, -1)
    .map((line) => JSON.parse(line));
}
