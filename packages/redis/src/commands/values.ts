import type { Key } from "@polykv/core";
import { type CommandOf, refusal, verdict } from "@polykv/core/backend";
import { totalsFrom } from "@polykv/core/internal";
import type { Layout } from "../layout.js";
import { Library } from "../lua/script.js";
import type { Arg } from "../transport/resp.js";
import { addressOf, writeStep } from "./atomic.js";
import { native, nativeMany, type Operation, type Reader, scripted } from "./operation.js";
import { isOne, list, nothing, toArg, toTtl, toValue, toVerdict } from "./replies.js";

type ValueWrite = CommandOf<"set" | "swap" | "delete" | "discard" | "getAndDelete" | "expire" | "incrBy">;

export function valueOperation(
  command: ValueWrite | CommandOf<"get" | "exists" | "ttl" | "snapshot">,
  layout: Layout,
): Operation {
  switch (command.op) {
    case "get":
      return keyRead(command.key, layout, "GET", toValue);
    case "exists":
      return keyRead(command.key, layout, "EXISTS", isOne);
    case "ttl":
      return keyRead(command.key, layout, "PTTL", toTtl);
    case "snapshot":
      return getMany(command.keys, layout, (values) => list(values).map(toValue));
    default:
      return (
        (typeof command.key === "string" && recordWrite(command, command.key, layout)) || writeStep(command, layout)
      );
  }
}

/** The values of keys in either form. */
export function getMany(keys: readonly Key[], layout: Layout, read: Reader): Operation {
  if (!keys.every((key) => typeof key === "string")) return readMany("GET", keys, layout, read);
  return nativeMany(
    "MGET",
    keys.map((key) => layout.record(key)),
    [],
    read,
  );
}

/** GET, EXISTS or PTTL of keys in either form. */
export function readMany(name: string, keys: readonly Key[], layout: Layout, read: Reader): Operation {
  const addresses = keys.map((key) => addressOf(key, layout));
  return scripted(
    "read",
    addresses.flatMap((address) => address.keys),
    [name, ...addresses.flatMap((address) => address.args)],
    read,
  );
}

/** Increments of records, each on its own. */
export function increments(commands: readonly CommandOf<"incrBy">[], layout: Layout): Operation {
  const args: Arg[] = [];
  for (const { ttlMs, amounts } of commands) {
    const sum = sumIfEqual(amounts);
    args.push(String(ttlMs ?? "none"), String(amounts.length), String(sum ?? ""));
    if (sum === undefined) for (const amount of amounts) args.push(String(amount));
  }
  const read: Reader = (replies, index) => {
    // The script for a lone write gives just the number.
    const reply = typeof replies === "number" ? replies : list(replies)[index];
    if (typeof reply === "number") return totalsFrom(reply, commands[index]?.amounts ?? []);
    throw Buffer.isBuffer(reply) ? refusal(String(reply) as "WRONG_TYPE" | "NOT_AN_INTEGER" | "OVERFLOW") : reply;
  };
  const keys = commands.map(({ key }) => layout.record(key as string));
  return scripted("increment", keys, args, read, Library.counters);
}

/** A hot counter's amounts are mostly equal, and Redis must copy each argument into Lua. */
function sumIfEqual(amounts: readonly number[]): number | undefined {
  const sum = (amounts[0] as number) * amounts.length;
  return Number.isSafeInteger(sum) && amounts.every((amount) => amount === amounts[0]) ? sum : undefined;
}

function keyRead(key: Key, layout: Layout, name: "GET" | "EXISTS" | "PTTL", read: Reader): Operation {
  if (typeof key === "string") return native(name, layout.record(key), [], read, null);
  return readMany(name, [key], layout, (replies, index) => read(list(replies)[0], index));
}

/** The write of a record, where it needs less than a step of an atomic write. */
function recordWrite(write: ValueWrite, record: string, layout: Layout): Operation | undefined {
  const key = layout.record(record);
  switch (write.op) {
    case "set":
      return native("SET", key, [toArg(write.value), ...expiry(write.ttlMs)], nothing);
    case "swap": {
      const { expected, value, ttlMs } = write;
      if (value === undefined || (expected !== undefined && expected !== true)) return undefined;
      // GET makes SET refuse a key of another type.
      const args = [toArg(value), expected ? "XX" : "NX", "GET", ...expiry(ttlMs)];
      return native("SET", key, args, (old) => verdict((old !== null) === Boolean(expected), toValue(old)));
    }
    case "delete":
      return native("UNLINK", key, [], toVerdict);
    case "discard":
      return native("UNLINK", key, [], nothing);
    case "getAndDelete":
      return native("GETDEL", key, [], toValue);
    case "expire":
      return write.ttlMs === undefined ? undefined : native("PEXPIRE", key, [String(write.ttlMs)], toVerdict);
    case "incrBy":
      return increments([write], layout);
  }
}

function expiry(ttlMs: number | "keep" | undefined): string[] {
  if (ttlMs === undefined) return [];
  return ttlMs === "keep" ? ["KEEPTTL"] : ["PX", String(ttlMs)];
}
