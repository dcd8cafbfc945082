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

/** One write to one key, by the script's function of that name, which says what the arguments are. */
export interface Step {
  readonly key: string;
  readonly name: "value" | "set" | "hash" | "members" | "entries";
  readonly keys: readonly Arg[];
  readonly args: readonly (Stored | boolean)[];
}

/** The members, fields or entries in a step. */
const SLICE = 250;
/** The most that one command's steps pass in their array, so that it does not block Redis for long. */
const MOST_ELEMENTS = 10_000;

/** The steps that store the items, in groups that each fit in one command. */
export function stepsFor(items: readonly Item[], layout: Layout): Step[][] {
  const groups: Step[][] = [];
  let room = 0;
  for (const steps of stepsByKey(items, layout)) {
    // A record that fits in one command is replaced in one, so that no reader finds half of it.
    const whole = steps.reduce((sum, step) => sum + weigh(step), 0);
    for (const step of steps) {
      const own = steps.length === 1 ? whole : weigh(step);
      if ((step === steps[0] ? whole : own) > room) {
        groups.push([]);
        room = 1;
      }
      groups.at(-1)?.push(step);
      room -= own;
    }
  }
  return groups;
}

export function restore(steps: readonly Step[]): Operation {
  const keys: Arg[] = [];
  const list: unknown[] = [];
  const binaries: Arg[] = [];
  for (const step of steps) {
    list.push(step.name, keys.length + 1, step.args.length);
    for (const key of step.keys) keys.push(key);
    for (const arg of step.args) {
      if (typeof arg === "object") binaries.push(String(list.push("")), toArg(arg));
      else list.push(arg);
    }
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
  const all = [...records.values()].map((record) => recordSteps(record, layout));
  for (const [key, own] of groupBy(members, ({ key }) => key))
    all.push(chunks(own, SLICE).map((slice) => memberStep(key, slice, layout)));
  for (const [key, own] of groupBy(entries, ({ key }) => key))
    all.push(chunks(own, SLICE).map((slice) => entryStep(key, slice, layout)));
  return all;
}

function recordSteps(item: Of<"value" | "set" | "hash">, layout: Layout): Step[] {
  const { key } = item;
  const keys = [layout.record(key)];
  if (item.type === "value") return [{ key, name: item.type, keys, args: [expiryArg(item), item.value] }];
  const slices =
    item.type === "set" ? chunks(item.members, SLICE) : chunks(item.fields, SLICE).map((fields) => fields.flat());
  return slices.map((slice, index) => ({ key, name: item.type, keys, args: [expiryArg(item), index === 0, ...slice] }));
}

function memberStep(key: string, members: readonly Of<"member">[], layout: Layout): Step {
  const args: (Stored | false)[] = [];
  for (const { member, score, value } of members) args.push(member, scoreArg(score), value ?? false);
  const keys = members.some(({ value }) => value !== undefined) ? layout.sortedSet(key) : [layout.scores(key)];
  return { key, name: "members", keys, args };
}

function entryStep(key: string, entries: readonly Of<"entry">[], layout: Layout): Step {
  const args: (Stored | false)[] = [];
  for (const entry of entries) args.push(entry.name, entry.value, expiryArg(entry));
  return { key, name: "entries", keys: layout.partition(key), args };
}

function expiryArg({ expiresAt }: Item): string | false {
  return expiresAt === undefined ? false : String(expiresAt);
}

/** The share of a command that a step takes up. A value that is not text takes two of the command's arguments. */
function weigh({ keys, args }: Step): number {
  let count = keys.length;
  let characters = 0;
  for (const arg of args) {
    if (typeof arg === "object") count += 2;
    if (typeof arg !== "boolean") characters += arg.length;
  }
  return count / MOST_ARGUMENTS + args.length / MOST_ELEMENTS + characters / MOST_CHARACTERS;
}
