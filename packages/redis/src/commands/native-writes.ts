import { type Step, verdict } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { native, type Translation } from "./translation.js";
import { isOne, nothing, scoreArg, toArg, toValue } from "./values.js";

/** The one Redis command that does what this write does, if there is one. */
export function nativeWrite(write: Step, layout: Layout): Translation | undefined {
  if (typeof write.key !== "string") return undefined;
  const key = layout.record(write.key);
  const done = (reply: unknown): unknown => verdict(isOne(reply));
  switch (write.op) {
    case "set":
      return native("SET", [key, toArg(write.value), ...expiry(write.ttlMs)], nothing);
    case "swap": {
      const { expected, value, ttlMs } = write;
      if (value === undefined || (expected !== undefined && expected !== true)) return undefined;
      // GET makes SET refuse a key of another type.
      const args = [key, toArg(value), expected ? "XX" : "NX", "GET", ...expiry(ttlMs)];
      return native("SET", args, (old) => verdict((old !== null) === Boolean(expected), toValue(old)));
    }
    case "delete":
      return native("UNLINK", [key], done);
    case "discard":
      return native("UNLINK", [key], nothing);
    case "expire":
      return write.ttlMs === undefined ? undefined : native("PEXPIRE", [key, String(write.ttlMs)], done);
    case "sAdd":
      return write.ttlMs === undefined ? native("SADD", [key, ...write.members], nothing) : undefined;
    case "sRem":
      return native("SREM", [key, ...write.members], nothing);
    case "hSet":
      return write.ttlMs === undefined ? native("HSET", [key, ...write.fields.flat().map(toArg)], nothing) : undefined;
    case "hSetNX":
      return native("HSETNX", [key, write.field, toArg(write.value)], done);
    case "hDel":
      return native("HDEL", [key, ...write.fields], nothing);
    case "zAdd":
      return write.value === undefined
        ? native("ZADD", [layout.scores(write.key), scoreArg(write.score), write.member], nothing)
        : undefined;
    default:
      return undefined;
  }
}

function expiry(ttlMs: number | "keep" | undefined): string[] {
  if (ttlMs === undefined) return [];
  return ttlMs === "keep" ? ["KEEPTTL"] : ["PX", String(ttlMs)];
}
