import type { Key, Stored } from "@polykv/core";
import { isMemberWrite, type Step } from "@polykv/core/backend";
import type { Arg } from "../connection.js";
import type { Layout } from "../layout.js";
import { READ } from "../lua/read.js";
import { WRITE } from "../lua/write.js";
import { type Reader, scripted, type Translation } from "./translation.js";
import { scoreArg, toArg } from "./values.js";

/** What a script needs to find a record, an ordered value or a member: its keys, then its keyspace and name. */
interface Address {
  readonly keys: readonly Arg[];
  readonly args: readonly [space: string, name: string];
}

function address(key: Key, layout: Layout): Address {
  if (typeof key === "string") return { keys: [layout.record(key)], args: ["record", ""] };
  return { keys: layout.partition(key[0]), args: ["partition", key[1]] };
}

/** GET, EXISTS or PTTL of keys in either form, as one call of the read script. */
export function scriptRead(name: string, keys: readonly Key[], layout: Layout, read: Reader): Translation {
  const addresses = keys.map((key) => address(key, layout));
  return scripted(
    READ,
    addresses.flatMap(({ keys }) => keys),
    [name, ...addresses.flatMap(({ args }) => args)],
    read,
  );
}

/** Steps as one call of the write script. A single write is an atomic write of one step. */
export function scriptWrite(steps: readonly Step[], layout: Layout, read: Reader): Translation {
  const addresses = steps.map(
    (step): Address =>
      isMemberWrite(step)
        ? { keys: layout.sortedSet(step.key), args: ["sortedSet", step.member] }
        : address(step.key, layout),
  );
  const args = steps.flatMap((step, index) => {
    const own = argsOf(step);
    return [...(addresses[index] as Address).args, step.op, String(own.length), ...own];
  });
  return scripted(
    WRITE,
    addresses.flatMap(({ keys }) => keys),
    args,
    read,
  );
}

function argsOf(step: Step): readonly Arg[] {
  switch (step.op) {
    case "check":
      return optional(step.expected);
    case "swap":
      return [...optional(step.expected), ...optional(step.value), ttl(step)];
    case "set":
      return [toArg(step.value), ttl(step)];
    case "expire":
      return [ttl(step)];
    case "incrBy":
      return [ttl(step), ...step.amounts.map(String)];
    case "hIncrBy":
      return [step.field, ...step.amounts.map(String)];
    case "sAdd":
      return [ttl(step), ...step.members];
    case "hSet":
      return [ttl(step), ...step.fields.flat().map(toArg)];
    case "sRem":
      return step.members;
    case "hDel":
      return step.fields;
    case "hSetNX":
      return [step.field, toArg(step.value)];
    case "zAdd":
    case "zAddNX":
      return [scoreArg(step.score), ...optional(step.value)];
    case "delete":
    case "discard":
    case "zRem":
      return [];
  }
}

function optional(value: Stored | true | undefined): [kind: string, value: Arg] {
  if (value === undefined) return ["none", ""];
  return value === true ? ["any", ""] : ["value", toArg(value)];
}

function ttl({ ttlMs }: { ttlMs: number | "keep" | undefined }): string {
  return String(ttlMs ?? "none");
}
