import type { AnyCommand } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { atomic } from "./atomic.js";
import { hashOperation } from "./hashes.js";
import { type Operation, scripted } from "./operation.js";
import { rangeOperation } from "./ranges.js";
import { isOne } from "./replies.js";
import { setOperation } from "./sets.js";
import { sortedSetOperation } from "./sorted-sets.js";
import { valueOperation } from "./values.js";

/** Every command but a scan, which takes more than one round trip. */
export type Keyed = Exclude<AnyCommand, { op: "scan" }>;

/** A snapshot or an atomic write may bring its operation along, as a transfer's do. */
export interface Translated {
  readonly operation?: Operation;
}

/** A command of Redis's own where one gives the contract's result, and otherwise our Lua. */
export function translate(command: Keyed, layout: Layout): Operation {
  switch (command.op) {
    case "sMembers":
    case "sIsMember":
    case "sAdd":
    case "sAddNX":
    case "sRem":
    case "sRemXX":
      return setOperation(command, layout);
    case "hGet":
    case "hGetAll":
    case "hSet":
    case "hSetNX":
    case "hIncrBy":
    case "hDel":
      return hashOperation(command, layout);
    case "zScore":
    case "zAdd":
    case "zRem":
    case "zSwap":
    case "zIncrBy":
    case "zRange":
    case "zRemove":
    case "zCount":
    case "zClear":
      return sortedSetOperation(command, layout);
    case "range":
    case "deleteRange":
      return rangeOperation(command, layout);
    case "atomic":
      return (command as Translated).operation ?? atomic(command.steps, layout);
    case "snapshot":
      return (command as Translated).operation ?? valueOperation(command, layout);
    case "lock":
    case "lease": {
      const read =
        command.op === "lease" ? isOne : (token: unknown): unknown => (token ? Number(String(token)) : undefined);
      return scripted("lock", [layout.lock(command.key)], [command.op, command.owner, String(command.ttlMs)], read);
    }
    default:
      return valueOperation(command, layout);
  }
}
