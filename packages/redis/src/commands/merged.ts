import { type Command, type CommandOf, refusal, runningTotals, type Step } from "@polykv/core/backend";
import type { Arg } from "../connection.js";
import type { Layout } from "../layout.js";
import { INCREMENT } from "../lua/increment.js";
import { scriptRead, scriptWrite } from "./scripts.js";
import { native, scripted, type Translation } from "./translation.js";
import { list, nothing, toArg, toTtl, toValue } from "./values.js";

type OnRecord<O extends Command["op"]> = CommandOf<O> & { key: string };

/** Translates several commands of one kind, on distinct data, into one Redis command. */
export type Merger = (commands: readonly never[], layout: Layout) => Translation;

/** How a command can share a Redis command with others, if it can. */
export function mergerOf(command: Command): Merger | undefined {
  switch (command.op) {
    case "get":
      return typeof command.key === "string" ? mget : entries;
    case "ttl":
      return ttls;
    case "set":
      return typeof command.key === "string" && command.ttlMs === undefined ? mset : writes;
    case "discard":
      return typeof command.key === "string" ? unlink : writes;
    case "zAdd":
    case "zRem":
      return writes;
    case "incrBy":
      return typeof command.key === "string" ? increments : undefined;
    default:
      return undefined;
  }
}

export function increments(commands: readonly OnRecord<"incrBy">[], layout: Layout): Translation {
  const args: Arg[] = [];
  for (const { ttlMs, amounts } of commands) {
    args.push(String(ttlMs ?? "none"), String(amounts.length));
    for (const amount of amounts) args.push(String(amount));
  }
  return scripted(INCREMENT, recordKeys(commands, layout), args, (replies, index) => {
    const reply = list(replies)[index];
    if (reply instanceof Error) throw reply;
    if (typeof reply !== "number") throw refusal(String(reply) as "WRONG_TYPE" | "NOT_AN_INTEGER" | "OVERFLOW");
    return runningTotals(String(reply), commands[index]?.amounts ?? []);
  });
}

function mget(commands: readonly OnRecord<"get">[], layout: Layout): Translation {
  return native("MGET", recordKeys(commands, layout), nthValue);
}

function entries(commands: readonly CommandOf<"get">[], layout: Layout): Translation {
  return scriptRead(
    "GET",
    commands.map(({ key }) => key),
    layout,
    nthValue,
  );
}

function ttls(commands: readonly CommandOf<"ttl">[], layout: Layout): Translation {
  return scriptRead(
    "PTTL",
    commands.map(({ key }) => key),
    layout,
    (replies, index) => toTtl(list(replies)[index]),
  );
}

function mset(commands: readonly OnRecord<"set">[], layout: Layout): Translation {
  const args: Arg[] = [];
  for (const { key, value } of commands) args.push(layout.record(key), toArg(value));
  return native("MSET", args, nothing);
}

function unlink(commands: readonly OnRecord<"discard">[], layout: Layout): Translation {
  return native("UNLINK", recordKeys(commands, layout), nothing);
}

/** These have no condition and suit any type, so none of them can fail the others. */
function writes(steps: readonly Step[], layout: Layout): Translation {
  return scriptWrite(steps, layout, nothing);
}

function recordKeys(commands: readonly { key: string }[], layout: Layout): string[] {
  return commands.map(({ key }) => layout.record(key));
}

function nthValue(values: unknown, index: number): unknown {
  return toValue(list(values)[index]);
}
