import type { Stored } from "@polykv/core";
import { chunks, groupBy } from "@polykv/core/backend";
import type { Item } from "@polykv/core/internal";
import { type Operation, scripted } from "../commands/operation.js";
import { nothing, scoreArg, toArg } from "../commands/replies.js";
import type { Layout } from "../layout.js";
import { Library } from "../lua/script.js";
import { MOST_ARGUMENTS, MOST_CHARACTERS } from "../transport/plan.js";
import type { Arg } from "../transport/resp.js";

type Of<T extends Item["type"]> = Extract<Item, { type: T }>;

/** Commands that must run together, for one key. Each names its Redis key by a place in `keys`. */
export interface Step {
  readonly key: string;
  readonly keys: readonly Arg[];
  readonly commands: readonly (readonly [name: string, keyAt: number, args: readonly Stored[]])[];
}

/** The members, fields or entries in a step. */
const SLICE = 250;

/** The steps that store the items, in groups that each fit in one command. */
export function* stepsFor(items: readonly Item[], layout: Layout): Generator<Step[]> {
  let group: Step[] = [];
  let weight = 0;
  for (const steps of stepsByKey(items, layout)) {
    // A record that fits in one command is replaced in one, so that no reader finds half of it.
    const whole = steps.reduce((sum, step) => sum + weigh(step), 0);
    for (const step of steps) {
      const own = steps.length === 1 ? whole : weigh(step);
      if (group.length > 0 && weight + (step === steps[0] ? whole : own) > 1) {
        yield group;
        [group, weight] = [[], 0];
      }
      group.push(step);
      weight += own;
    }
  }
  if (group.length > 0) yield group;
}

export function restore(steps: readonly Step[]): Operation {
  const keys: Arg[] = [];
  const list: unknown[] = [];
  const binaries: Arg[] = [];
  for (const step of steps) {
    for (const [name, keyAt, args] of step.commands) {
      list.push(name, keys.length + keyAt + 1, args.length);
      for (const arg of args) {
        if (typeof arg === "string") list.push(arg);
        else binaries.push(String(list.push("")), toArg(arg));
      }
    }
    for (const key of step.keys) keys.push(key);
  }
  return scripted("restore", keys, [JSON.stringify(list), ...binaries], nothing, Library.transfer);
}

/** The steps for each key in each keyspace. The last item for a record wins, so their order does not matter. */
function stepsByKey(items: readonly Item[], layout: Layout): Step[][] {
  const records = new Map<string, Of<"value" | "set" | "hash">>();
  const members: Of<"member">[] = [];
  const entries: Of<"entry">[] = [];
  for (const item of items) {
    if (item.type === "member") members.push(item);
    else if (item.type === "entry") entries.push(item);
    else records.set(item.key, item);
  }
  const all = Array.from(records.values(), (record) => recordSteps(record, layout));
  for (const [key, own] of groupBy(members, ({ key }) => key))
    all.push(chunks(own, SLICE).map((slice) => memberStep(key, slice, layout)));
  for (const [key, own] of groupBy(entries, ({ key }) => key))
    all.push(chunks(own, SLICE).map((slice) => entryStep(key, slice, layout)));
  return all;
}

function recordSteps(item: Of<"value" | "set" | "hash">, layout: Layout): Step[] {
  const { key, expiresAt } = item;
  const keys = [layout.record(key)];
  if (item.type === "value") {
    const args = expiresAt === undefined ? [item.value] : [item.value, "PXAT", String(expiresAt)];
    return [{ key, keys, commands: [["SET", 0, args]] }];
  }
  const slices =
    item.type === "set" ? chunks(item.members, SLICE) : chunks(item.fields, SLICE).map((fields) => fields.flat());
  return slices.map((slice, index) => {
    const commands: Step["commands"][number][] = index === 0 ? [["UNLINK", 0, []]] : [];
    commands.push([item.type === "set" ? "SADD" : "HSET", 0, slice]);
    if (expiresAt !== undefined) commands.push(["PEXPIREAT", 0, [String(expiresAt)]]);
    return { key, keys, commands };
  });
}

function memberStep(key: string, members: readonly Of<"member">[], layout: Layout): Step {
  const scores: Stored[] = [];
  const values: Stored[] = [];
  for (const { member, score, value } of members) {
    scores.push(scoreArg(score), member);
    if (value !== undefined) values.push(member, value);
  }
  if (values.length === 0) return { key, keys: [layout.scores(key)], commands: [["ZADD", 0, scores]] };
  return {
    key,
    keys: layout.sortedSet(key),
    commands: [
      ["ZADD", 0, scores],
      ["HSET", 1, values],
    ],
  };
}

function entryStep(key: string, entries: readonly Of<"entry">[], layout: Layout): Step {
  const names: Stored[] = [];
  const values: Stored[] = [];
  const deadlines: Stored[] = [];
  const lasting: Stored[] = [];
  for (const { name, value, expiresAt } of new Map(entries.map((entry) => [entry.name, entry])).values()) {
    const lead = `${expiresAt ?? ""}:`;
    names.push("0", name);
    values.push(name, typeof value === "string" ? lead + value : Buffer.concat([Buffer.from(lead), value]));
    if (expiresAt === undefined) lasting.push(name);
    else deadlines.push(String(expiresAt), name);
  }
  const writes: Step["commands"] = [
    ["HSET", 1, values],
    ["ZADD", 0, names],
    ["ZADD", 2, deadlines],
    ["ZREM", 2, lasting],
  ];
  return {
    key,
    keys: layout.partition(key),
    commands: [...writes.filter(([, , args]) => args.length > 0), ["tidy", 0, []]],
  };
}

/** The share of a command that a step takes up. A value that is not text takes two of the command's arguments. */
function weigh({ keys, commands }: Step): number {
  let count = keys.length;
  let characters = 0;
  for (const [, , args] of commands) {
    count += 2 * args.length;
    for (const arg of args) characters += arg.length;
  }
  return count / MOST_ARGUMENTS + characters / MOST_CHARACTERS;
}
