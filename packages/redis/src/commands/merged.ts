import type { AnyCommand, AnyStep, CommandOf } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { writeSteps } from "./atomic.js";
import { nativeMany, type Operation } from "./operation.js";
import { list, nothing, toArg, toTtl, toValue } from "./replies.js";
import { getMany, increments, readMany } from "./values.js";

type OnRecord<O extends AnyCommand["op"]> = CommandOf<O> & { key: string };

/** Translates several commands of one kind, on distinct data, into one operation. */
export type Merger = (commands: readonly never[], layout: Layout) => Operation;

/** How a command can share an operation with others, if it can. */
export function mergerOf(command: AnyCommand): Merger | undefined {
  switch (command.op) {
    case "get":
      return typeof command.key === "string" ? records : entries;
    case "ttl":
      return ttls;
    case "set":
      if (typeof command.key !== "string") return steps;
      return command.ttlMs === undefined ? mset : undefined;
    case "discard":
      return typeof command.key === "string" ? unlink : steps;
    case "zAdd":
      return command.value === undefined ? undefined : steps;
    case "zRem":
      return steps;
    case "incrBy":
      return typeof command.key === "string" ? increments : undefined;
    default:
      return undefined;
  }
}

/** Whether it also serves commands on the same data, and applies them in order. */
export function keepsOrder(merger: Merger): boolean {
  return merger !== steps;
}

function records(commands: readonly OnRecord<"get">[], layout: Layout): Operation {
  return nativeMany("MGET", recordKeys(commands, layout), [], nthValue);
}

function entries(commands: readonly CommandOf<"get">[], layout: Layout): Operation {
  return getMany(
    commands.map(({ key }) => key),
    layout,
    nthValue,
  );
}

function ttls(commands: readonly CommandOf<"ttl">[], layout: Layout): Operation {
  return readMany(
    "PTTL",
    commands.map(({ key }) => key),
    layout,
    (replies, index) => toTtl(list(replies)[index]),
  );
}

function mset(commands: readonly OnRecord<"set">[], layout: Layout): Operation {
  const values = commands.map(({ value }) => toArg(value));
  return nativeMany("MSET", recordKeys(commands, layout), values, nothing);
}

function unlink(commands: readonly OnRecord<"discard">[], layout: Layout): Operation {
  return nativeMany("UNLINK", recordKeys(commands, layout), [], nothing);
}

/** These have no condition and suit any type, so none of them can fail the others. */
function steps(commands: readonly AnyStep[], layout: Layout): Operation {
  return writeSteps(commands, layout, nothing);
}

function recordKeys(commands: readonly { key: string }[], layout: Layout): string[] {
  return commands.map(({ key }) => layout.record(key));
}

function nthValue(values: unknown, index: number): unknown {
  return toValue(list(values)[index]);
}
