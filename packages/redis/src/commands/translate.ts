import type { Key } from "@polykv/core";
import { type Command, type CommandOf, runningTotals, verdict } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { LOCK } from "../lua/lock.js";
import { PARTITION } from "../lua/partition.js";
import { increments } from "./merged.js";
import { nativeWrite } from "./native-writes.js";
import { scriptRead, scriptWrite } from "./scripts.js";
import { zClear, zCount, zRange } from "./sorted-sets.js";
import { native, type Reader, scripted, type Translation } from "./translation.js";
import { isOne, list, nothing, pairs, scoreArg, toName, toScore, toTtl, toValue } from "./values.js";

/** Every command but a scan, which takes more than one round trip. */
export type Keyed = Exclude<Command, { op: "scan" }>;

/** A native command where one gives the contract's result, and otherwise a script. */
export function translate(command: Keyed, layout: Layout): Translation {
  switch (command.op) {
    case "get":
      return keyRead(command, layout, "GET", toValue);
    case "exists":
      return keyRead(command, layout, "EXISTS", isOne);
    case "ttl":
      return keyRead(command, layout, "PTTL", toTtl);
    case "snapshot": {
      const read = (values: unknown): unknown => list(values).map(toValue);
      const records = command.keys.filter((key) => typeof key === "string");
      if (records.length < command.keys.length) return scriptRead("GET", command.keys, layout, read);
      return native(
        "MGET",
        records.map((key) => layout.record(key)),
        read,
      );
    }
    case "sMembers":
      return native("SMEMBERS", [layout.record(command.key)], (members) => list(members).map(toName), []);
    case "sIsMember":
      return native("SISMEMBER", [layout.record(command.key), command.member], isOne, 0);
    case "hGet":
      return native("HGET", [layout.record(command.key), command.field], toValue, null);
    case "hGetAll":
      return native(
        "HGETALL",
        [layout.record(command.key)],
        (flat) => pairs(flat).map(([field, value]) => [toName(field), toValue(value)]),
        [],
      );
    case "zScore":
      return native("ZSCORE", [layout.scores(command.key), command.member], (score) =>
        score === null ? undefined : toScore(score),
      );
    case "zIncrBy":
      return native("ZINCRBY", [layout.scores(command.key), scoreArg(command.amount), command.member], toScore);
    case "zRange":
      return zRange(command, layout);
    case "zCount":
      return zCount(command, layout);
    case "zClear":
      return zClear(command, layout);
    case "range":
      return walk(command.reverse ? "backward" : "forward", command, layout, (flat) => ({
        entries: pairs(flat).map(([name, value]) => ({ name: toName(name), value: toValue(value) })),
      }));
    case "deleteRange":
      return walk("delete", command, layout, (removed) => ({ removed }));
    case "lock":
    case "lease": {
      const read = command.op === "lease" ? isOne : (token: unknown): unknown => token ?? undefined;
      return scripted(LOCK, [layout.lock(command.key)], [command.op, command.owner, String(command.ttlMs)], read);
    }
    case "atomic":
      return scriptWrite(command.steps, layout, (flat) =>
        pairs(flat).flatMap(([ok, current], index) => (isOne(ok) ? [] : [{ index, current: toValue(current) }])),
      );
    case "incrBy":
    case "hIncrBy":
      if (command.op === "incrBy" && typeof command.key === "string")
        return increments([{ ...command, key: command.key }], layout);
      return scriptWrite([command], layout, (reply) => runningTotals(toValue(list(reply)[1]), command.amounts));
    case "swap":
    case "delete":
    case "expire":
    case "hSetNX":
      return (
        nativeWrite(command, layout) ??
        scriptWrite([command], layout, (reply) => verdict(isOne(list(reply)[0]), toValue(list(reply)[1])))
      );
    default:
      return nativeWrite(command, layout) ?? scriptWrite([command], layout, nothing);
  }
}

function keyRead({ key }: { key: Key }, layout: Layout, name: "GET" | "EXISTS" | "PTTL", read: Reader): Translation {
  if (typeof key === "string") return native(name, [layout.record(key)], read, null);
  return scriptRead(name, [key], layout, (replies, index) => read(list(replies)[0], index));
}

function walk(
  action: "forward" | "backward" | "delete",
  { key, span, limit }: CommandOf<"range" | "deleteRange">,
  layout: Layout,
  read: (reply: unknown) => object,
): Translation {
  const args = [action, `[${span.from}`, span.to === undefined ? "+" : `(${span.to}`, String(limit)];
  return scripted(PARTITION, layout.partition(key), args, (reply) => {
    const [page, last] = list(reply);
    return { ...read(page), last: last === null ? undefined : toName(last) };
  });
}
