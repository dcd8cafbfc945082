import type { Key, Stored } from "@polykv/core";
import { type AnyRecordWrite, type AnyStep, PARTITION_VERSION, runningTotals, verdict } from "@polykv/core/backend";
import { isRepeatable, writesMember } from "@polykv/core/internal";
import type { Layout } from "../layout.js";
import type { Arg } from "../transport/resp.js";
import { type Operation, type Reader, scripted } from "./operation.js";
import { isOne, list, nothing, pairs, scoreArg, toArg, toScore, toValue } from "./replies.js";

type Step = AnyStep | AnyRecordWrite;

/** What our Lua needs to find a record, an ordered value or a member: its keys, then its keyspace and name. */
interface Address {
  readonly keys: readonly Arg[];
  readonly args: readonly [space: string, name: string];
}

export function addressOf(key: Key, layout: Layout): Address {
  if (typeof key === "string") return { keys: [layout.record(key)], args: ["record", ""] };
  if (key[1] === PARTITION_VERSION) return { keys: [layout.version(key[0])], args: ["record", ""] };
  return { keys: layout.partition(key[0]), args: ["partition", key[1]] };
}

export function atomic(steps: readonly AnyStep[], layout: Layout): Operation {
  return writeSteps(steps, layout, (flat) =>
    pairs(flat).flatMap(([ok, current], index) => (isOne(ok) ? [] : [{ index, current: toValue(current) }])),
  );
}

/** A single write, as an atomic write of one step. */
export function writeStep(step: Step, layout: Layout): Operation {
  if (isRepeatable(step)) return writeSteps([step], layout, nothing);
  return writeSteps([step], layout, (reply) => {
    const [ok, found] = list(reply);
    if (step.op === "getAndDelete") return toValue(found);
    if ("amounts" in step) return runningTotals(toValue(found), step.amounts);
    return verdict(isOne(ok), step.op === "zSwap" && found ? String(toScore(found)) : toValue(found));
  });
}

export function writeSteps(steps: readonly Step[], layout: Layout, read: Reader): Operation {
  const keys: Arg[] = [];
  const args: Arg[] = [];
  for (const step of steps) {
    const address: Address = writesMember(step as AnyStep)
      ? { keys: layout.sortedSet(step.key as string), args: ["sortedSet", (step as { member: string }).member] }
      : addressOf(step.key, layout);
    const own = argsOf(step);
    keys.push(...address.keys);
    args.push(...address.args, step.op, String(own.length));
    for (const arg of own) args.push(arg);
  }
  return scripted("write", keys, args, read);
}

function argsOf(step: Step): readonly Arg[] {
  switch (step.op) {
    case "check":
      return optional(step.expected);
    case "swap":
      return [
        ...optional(step.expected),
        ...optional(step.value),
        ttl(step),
        ...(step.orTtlMs ? [String(step.orTtlMs)] : []),
      ];
    case "set":
      return [toArg(step.value), ttl(step)];
    case "expire":
      return [ttl(step)];
    case "incrBy":
      return [ttl(step), ...step.amounts.map(String)];
    case "sAdd":
      return [ttl(step), ...step.members];
    case "sAddNX":
      return [ttl(step), step.member];
    case "sRem":
      return step.members;
    case "sRemXX":
      return [step.member];
    case "hSet":
      return [ttl(step), ...step.fields.flat().map(toArg)];
    case "hSetNX":
      return [step.field, toArg(step.value)];
    case "hIncrBy":
      return [step.field, ...step.amounts.map(String)];
    case "hDel":
      return step.fields;
    case "hEdit": {
      const increments = step.increments.flatMap(([field, amounts]) => [
        field,
        String(amounts.length),
        ...amounts.map(String),
      ]);
      return [ttl(step), String(step.increments.length), ...increments, ...step.fields.flat().map(toArg)];
    }
    case "zAdd":
    case "zAddNX":
      return [scoreArg(step.score), ...optional(step.value)];
    case "zSwap": {
      const { expected = "none", score } = step;
      const next = score === undefined ? "none" : scoreArg(score);
      return [next, ...optional(step.value), typeof expected === "number" ? scoreArg(expected) : expected];
    }
    case "zIncrBy":
      return [scoreArg(step.amount)];
    case "delete":
    case "discard":
    case "getAndDelete":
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
