import type { Stored } from "@polykv/core";
import type { AnyRecordWrite, CommandOf, Held } from "@polykv/core/backend";
import { applyRecord, toEdit } from "@polykv/core/internal";
import { type Action, type Changes, update } from "../expressions/action.js";
import { all, any, between, type Condition, contains, has, lacks, not } from "../expressions/conditions.js";
import { absent, alive, blank, holds, unexpired } from "../expressions/states.js";
import {
  expiryAttributes,
  fieldAttribute,
  fieldTags,
  type Item,
  startAttribute,
  toAttribute,
  toAttributes,
  toNumber,
} from "../layout.js";
import { additionOf } from "./counters.js";

/** What an earlier attempt found in the item, where the usual action could not deal with it. */
export type Seen = Held | "dead" | undefined;

/** A counter that a write adds to. Without a field, it is the record's value. */
interface Counter {
  readonly field: string | undefined;
  readonly attribute: string;
  readonly amounts: readonly number[];
}

export function countersOf(write: AnyRecordWrite): Counter[] {
  if (write.op === "incrBy") return [{ field: undefined, attribute: "value", amounts: write.amounts }];
  if (write.op !== "hIncrBy" && write.op !== "hEdit") return [];
  return toEdit(write).increments.map(([field, amounts]) => ({ field, attribute: fieldAttribute(field), amounts }));
}

/** The action that leaves this, whatever was there. */
export function overwrite(held: Held | undefined): Action {
  return held ? { kind: "Put", attributes: toAttributes(held) } : { kind: "Delete" };
}

/** The action for a write that is no part of a transaction. */
export function loneAction(write: AnyRecordWrite, now: number, seen: Seen): Action {
  // It clears away an expired or emptied item too. Without a condition, DynamoDB Local tells several racers that they removed it.
  if (write.op === "delete") return { kind: "Delete", condition: has("pk") };
  const action = recordAction(write, now, seen);
  // A removal from nothing can fail its condition, where an update would create an empty item.
  if (write.op !== "sRem" && write.op !== "hDel") return action;
  return { ...action, condition: alive(now, write.op === "sRem" ? "members" : "fields") };
}

/**
 * The action for a write. Its condition fails wherever the write would be denied or would throw, and
 * also where an expired or emptied item is in the way of an update.
 */
export function recordAction(write: AnyRecordWrite, now: number, seen: Seen): Action {
  if (seen === "dead") return { ...replacement(write, now), condition: absent(now) };
  const expiry = (ttlMs: number | undefined): Item | undefined =>
    ttlMs === undefined ? undefined : expiryAttributes(now + ttlMs);
  switch (write.op) {
    case "set":
    case "discard":
      return replacement(write, now);
    case "delete":
      return { kind: "Delete", condition: alive(now) };
    case "getAndDelete":
      return { kind: "Delete", condition: alive(now, "value") };
    case "check":
      return { kind: "ConditionCheck", condition: holds(write.expected, now) };
    case "swap": {
      const { expected, value, ttlMs } = write;
      if (ttlMs === "keep" && expected !== undefined && value !== undefined) {
        return update({ set: { value: toAttribute(value) }, initialise: expiry(write.orTtlMs) }, holds(expected, now));
      }
      return { ...replacement(write, now), condition: holds(expected, now) };
    }
    case "expire":
      return update(
        write.ttlMs === undefined ? { remove: ["expiresAt", "ttl"] } : { set: expiry(write.ttlMs) },
        alive(now),
      );
    case "incrBy": {
      const { changes, fits, fromZero } = additions(write, seen);
      return update(
        { ...changes, initialise: expiry(write.ttlMs) },
        any(all(unexpired(now), ...fits), fromZero ? blank : undefined),
      );
    }
    case "sAdd":
      return update({ add: members(write.members), set: expiry(write.ttlMs) }, any(alive(now, "members"), blank));
    case "sAddNX":
      return update(
        { add: members([write.member]), set: expiry(write.ttlMs) },
        any(all(alive(now, "members"), not(contains("members", write.member))), blank),
      );
    case "sRem":
      return update({ subtract: members(write.members) }, any(alive(now, "members"), absent(now)));
    case "sRemXX":
      return update({ subtract: members([write.member]) }, all(contains("members", write.member), unexpired(now)));
    case "hSet":
    case "hIncrBy":
    case "hEdit":
      return editFields(toEdit(write), now, seen, expiry(toEdit(write).ttlMs));
    case "hSetNX":
      return update(
        { set: toFields([[write.field, write.value]]), add: { fields: fieldTags([write.field]) } },
        any(all(alive(now, "fields"), lacks(fieldAttribute(write.field))), blank),
      );
    case "hDel":
      return update(
        { remove: write.fields.map(fieldAttribute), subtract: { fields: fieldTags(write.fields) } },
        any(alive(now, "fields"), absent(now)),
      );
  }
}

/** What the write leaves where there was nothing. */
function replacement(write: AnyRecordWrite, now: number): Action {
  return overwrite(applyRecord(write, undefined, () => now));
}

function editFields(edit: CommandOf<"hEdit">, now: number, seen: Held | undefined, expiry: Item | undefined): Action {
  const { changes, fits, fromZero } = additions(edit, seen);
  const fields = fieldTags([...edit.fields, ...edit.increments].map(([field]) => field));
  return update(
    { ...changes, set: { ...toFields(edit.fields), ...expiry }, add: { ...changes.add, fields } },
    any(all(alive(now, "fields"), ...fits), fromZero ? blank : undefined),
  );
}

/** Each addition also keeps its counter's start beside the stamp, for the case that the reply is lost. */
function additions(
  write: AnyRecordWrite,
  seen: Held | undefined,
): { changes: Changes; fits: Condition[]; fromZero: boolean } {
  const add: Item = {};
  const copy: Record<string, string> = {};
  let fromZero = true;
  const fits = countersOf(write).map(({ field, attribute, amounts }, index) => {
    const start =
      seen?.type === "hash" ? seen.fields.get(field as string) : seen?.type === "value" ? seen.value : undefined;
    const { sum, low, high } = additionOf(amounts, start);
    const mayLack = low <= 0n && high >= 0n;
    add[attribute] = toNumber(sum);
    copy[startAttribute(index)] = attribute;
    fromZero &&= mayLack;
    return any(
      between(attribute, toNumber(low), toNumber(high)),
      mayLack && field !== undefined ? lacks(attribute) : undefined,
    );
  });
  return { changes: { add, copy }, fits, fromZero };
}

function members(names: readonly string[]): Item {
  return { members: { SS: [...names] } };
}

function toFields(fields: readonly (readonly [string, Stored])[]): Item {
  return Object.fromEntries(fields.map(([field, value]) => [fieldAttribute(field), toAttribute(value)]));
}
