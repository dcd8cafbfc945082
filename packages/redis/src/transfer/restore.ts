import { chunks } from "@polykv/core/backend";
import type { Item } from "@polykv/core/internal";
import { type Operation, scripted } from "../commands/operation.js";
import { nothing, scoreArg, toArg } from "../commands/replies.js";
import type { Layout } from "../layout.js";
import { Library } from "../lua/script.js";
import type { Arg } from "../transport/connection.js";
import { MOST_ARGUMENTS, MOST_CHARACTERS } from "../transport/plan.js";

/** What the script does for an item, or for a slice of a large set or hash. */
export interface Step {
  readonly key: string;
  readonly kind: Item["type"] | "clear";
  readonly keys: readonly Arg[];
  readonly expiresAt?: number | undefined;
  readonly args: readonly Arg[];
}

/** The members or fields in a step. */
const SLICE = 250;

/** The steps that store the items, in groups that each fit in one command. */
export function* stepsFor(items: readonly Item[], layout: Layout): Generator<Step[]> {
  let group: Step[] = [];
  let weight = 0;
  for (const item of items) {
    const steps = stepsOf(item, layout);
    const weights = steps.map(weigh);
    // A record that fits in one command is replaced in one, so that no reader finds it absent.
    const whole = weights.reduce((sum, each) => sum + each);
    for (const [index, step] of steps.entries()) {
      const own = weights[index] as number;
      if (group.length > 0 && weight + (index === 0 ? whole : own) > 1) {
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
  const args: Arg[] = [];
  for (const step of steps) {
    keys.push(...step.keys);
    args.push(step.kind, String(step.expiresAt ?? ""), String(step.args.length), ...step.args);
  }
  return scripted("restore", keys, args, nothing, Library.transfer);
}

function stepsOf(item: Item, layout: Layout): Step[] {
  const { key, type: kind, expiresAt } = item;
  switch (item.type) {
    case "value":
      return [{ key, kind, keys: [layout.record(key)], expiresAt, args: [toArg(item.value)] }];
    case "entry":
      return [{ key, kind, keys: layout.partition(key), expiresAt, args: [item.name, toArg(item.value)] }];
    case "member": {
      const args = [scoreArg(item.score), item.member];
      if (item.value === undefined) return [{ key, kind, keys: [layout.scores(key)], args }];
      return [{ key, kind, keys: layout.sortedSet(key), args: [...args, toArg(item.value)] }];
    }
    default: {
      const keys = [layout.record(key)];
      const slices =
        item.type === "set" ? chunks(item.members, SLICE) : chunks(item.fields.flat().map(toArg), 2 * SLICE);
      return [{ key, kind: "clear", keys, args: [] }, ...slices.map((args) => ({ key, kind, keys, expiresAt, args }))];
    }
  }
}

/** The share of a command that a step takes up. */
function weigh({ keys, args }: Step): number {
  let characters = 0;
  for (const arg of args) characters += arg.length;
  return (3 + keys.length + args.length) / MOST_ARGUMENTS + characters / MOST_CHARACTERS;
}
