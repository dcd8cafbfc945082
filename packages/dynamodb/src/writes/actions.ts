import type { Stored } from "@polykv/core";
import {
  applyWrite,
  type Held,
  isMemberWrite,
  type MemberWrite,
  type RecordWrite,
  type Step,
} from "@polykv/core/backend";
import type { Action, Changes } from "../expressions/action.js";
import { all, any, between, type Condition, lacks } from "../expressions/conditions.js";
import type { Item } from "../items/keys.js";
import { positionAttributes } from "../items/members.js";
import { expiryAttributes, fieldAttribute, fieldTags, toAttribute, toAttributes, toNumber } from "../items/records.js";
import { additionOf } from "./counters.js";
import { absent, alive, blank, holds, unexpired } from "./states.js";

/** What an earlier attempt found in the item, where the usual action could not deal with it. */
export type Seen = Held | "dead" | undefined;

/**
 * The action for a step, alone or in a transaction. Its condition fails wherever the step would be
 * denied or would throw, and also where an expired or emptied item is in the way of an update.
 */
export function actionOf(step: Step, now: number, seen?: Seen): Action {
  if (isMemberWrite(step)) return memberAction(step);
  return seen === "dead" ? { ...replacement(step, now), condition: absent(now) } : recordAction(step, now, seen);
}

/** What the write leaves where there was nothing. */
function replacement(write: RecordWrite, now: number): Action {
  const held = applyWrite(write, undefined, () => now);
  return held ? { kind: "Put", attributes: toAttributes(held) } : { kind: "Delete" };
}

function recordAction(write: RecordWrite, now: number, seen: Held | undefined): Action {
  const expiry = (ttlMs: number | undefined): Item | undefined =>
    ttlMs === undefined ? undefined : expiryAttributes(now + ttlMs);
  switch (write.op) {
    case "set":
    case "discard":
      return replacement(write, now);
    case "delete":
      return { kind: "Delete", condition: alive(now) };
    case "check":
      return { kind: "ConditionCheck", condition: holds(write.expected, now) };
    case "swap": {
      const { expected, value, ttlMs } = write;
      if (ttlMs === "keep" && expected !== undefined && value !== undefined) {
        return update({ set: { value: toAttribute(value) } }, holds(expected, now));
      }
      return { ...replacement(write, now), condition: holds(expected, now) };
    }
    case "expire":
      return update(
        write.ttlMs === undefined ? { remove: ["expiresAt", "ttl"] } : { set: expiry(write.ttlMs) },
        alive(now),
      );
    case "incrBy": {
      const { add, fits, fromZero } = counter("value", write.amounts, seen?.type === "value" ? seen.value : undefined);
      return update(
        { add, initialise: expiry(write.ttlMs) },
        any(all(fits, unexpired(now)), fromZero ? blank : undefined),
      );
    }
    case "hIncrBy": {
      const field = fieldAttribute(write.field);
      const { add, fits, fromZero } = counter(
        field,
        write.amounts,
        seen?.type === "hash" ? seen.fields.get(write.field) : undefined,
      );
      const condition = fromZero
        ? any(all(alive(now, "fields"), any(fits, lacks(field))), blank)
        : all(fits, unexpired(now));
      return update({ add: { ...add, fields: fieldTags([write.field]) } }, condition);
    }
    case "sAdd":
      return update(
        { add: { members: { SS: [...write.members] } }, set: expiry(write.ttlMs) },
        any(alive(now, "members"), blank),
      );
    case "sRem":
      return update({ subtract: { members: { SS: [...write.members] } } }, any(alive(now, "members"), absent(now)));
    case "hSet":
      return update(setFields(write.fields, expiry(write.ttlMs)), any(alive(now, "fields"), blank));
    case "hSetNX":
      return update(
        setFields([[write.field, write.value]]),
        any(all(alive(now, "fields"), lacks(fieldAttribute(write.field))), blank),
      );
    case "hDel":
      return update(
        { remove: write.fields.map(fieldAttribute), subtract: { fields: fieldTags(write.fields) } },
        any(alive(now, "fields"), absent(now)),
      );
  }
}

function memberAction(write: MemberWrite): Action {
  if (write.op === "zRem") return { kind: "Delete" };
  const position = positionAttributes(write);
  const attributes = write.value === undefined ? position : { ...position, value: toAttribute(write.value) };
  if (write.op === "zAddNX") return { kind: "Put", attributes, condition: lacks("pk") };
  // Without a value, an earlier one stays.
  return write.value === undefined ? update({ set: position }) : { kind: "Put", attributes };
}

function update(changes: Changes, condition?: Condition): Action {
  return { kind: "Update", changes, condition };
}

function setFields(fields: readonly (readonly [string, Stored])[], expiry?: Item): Changes {
  const attributes = Object.fromEntries(fields.map(([field, value]) => [fieldAttribute(field), toAttribute(value)]));
  return { set: { ...attributes, ...expiry }, add: { fields: fieldTags(fields.map(([field]) => field)) } };
}

function counter(
  attribute: string,
  amounts: readonly number[],
  seen: Stored | undefined,
): { add: Item; fits: Condition; fromZero: boolean } {
  const { sum, low, high } = additionOf(amounts, seen);
  return {
    add: { [attribute]: toNumber(sum) },
    fits: between(attribute, toNumber(low), toNumber(high)),
    fromZero: low <= 0n && high >= 0n,
  };
}
