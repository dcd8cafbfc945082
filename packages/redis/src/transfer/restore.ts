import type { Stored } from "@polykv/core";
import { chunks } from "@polykv/core/backend";
import type { Item } from "@polykv/core/internal";
import { type Operation, scripted } from "../commands/operation.js";
import { nothing, scoreArg, toArg } from "../commands/replies.js";
import type { Layout } from "../layout.js";
import { Library } from "../lua/script.js";
import { MOST_ARGUMENTS, MOST_CHARACTERS } from "../transport/plan.js";
import type { Arg } from "../transport/resp.js";

/** What the script does for an item, or for a slice of a large set or hash. */
export interface Step {
  readonly key: string;
  readonly kind: Item["type"] | "clear";
  readonly keys: readonly Arg[];
  readonly expiresAt: number | undefined;
  readonly args: readonly Stored[];
}

/** The members or fields in a step. */
const SLICE = 250;

/** The steps that store the items, in groups that each fit in one command. */
export function* stepsFor(items: readonly Item[], layout: Layout): Generator<Step[]> {
  let group: Step[] = [];
  let weight = 0;
  for (const item of items) {
    const steps = stepsOf(item, layout);
    // A record that fits in one command is replaced in one, so that no reader finds it absent.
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
  const args: unknown[] = [];
  const binaries: Arg[] = [];
  for (const step of steps) {
    for (const key of step.keys) keys.push(key);
    args.push(step.kind, step.expiresAt !== undefined && String(step.expiresAt), step.args.length);
    for (const arg of step.args) {
      if (typeof arg === "string") args.push(arg);
      else binaries.push(String(args.push("")), toArg(arg));
    }
  }
  return scripted("restore", keys, [JSON.stringify(args), ...binaries], nothing, Library.transfer);
}

function stepsOf(item: Item, layout: Layout): Step[] {
  const { key, type: kind, expiresAt } = item;
  switch (item.type) {
    case "value":
      return [{ key, kind, keys: [layout.record(key)], expiresAt, args: [item.value] }];
    case "entry":
      return [{ key, kind, keys: layout.partition(key), expiresAt, args: [item.name, item.value] }];
    case "member": {
      const args = [scoreArg(item.score), item.member];
      if (item.value === undefined) return [{ key, kind, keys: [layout.scores(key)], expiresAt, args }];
      return [{ key, kind, keys: layout.sortedSet(key), expiresAt, args: [...args, item.value] }];
    }
    default: {
      const keys = [layout.record(key)];
      const slices = item.type === "set" ? chunks(item.members, SLICE) : chunks(item.fields.flat(), 2 * SLICE);
      return [
        { key, kind: "clear", keys, expiresAt, args: [] },
        ...slices.map((args) => ({ key, kind, keys, expiresAt, args })),
      ];
    }
  }
}

/** The share of a command that a step takes up. A value that is not text takes two of the command's arguments. */
function weigh({ keys, args }: Step): number {
  let characters = 0;
  for (const arg of args) characters += arg.length;
  return (keys.length + 2 * args.length) / MOST_ARGUMENTS + characters / MOST_CHARACTERS;
}
