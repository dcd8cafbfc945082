import { runningTotals } from "../../data/counter.js";
import type { Stored } from "../../data/stored.js";
import type { AnyRecordWrite, RecordWrite } from "../commands.js";
import type { Held } from "./held.js";
import { ofType } from "./judge.js";
import { partsOf } from "./parts.js";

/** What a key holds after a write that `judgeWrite` let through. A set or hash is changed in place. */
export function applyWrite(write: RecordWrite, held: Held | undefined, now: () => number): Held | undefined {
  switch (write.op) {
    case "check":
      return held;
    case "delete":
    case "discard":
      return undefined;
    case "set":
    case "swap": {
      const orTtlMs = write.op === "swap" ? write.orTtlMs : undefined;
      const expiresAt =
        write.ttlMs === "keep" ? (held?.expiresAt ?? deadline(orTtlMs, now)) : deadline(write.ttlMs, now);
      return write.value === undefined ? undefined : { type: "value", value: write.value, expiresAt };
    }
    case "expire":
      return held && { ...held, expiresAt: deadline(write.ttlMs, now) };
    case "incrBy": {
      const value = total(ofType("value", held)?.value, write.amounts);
      return { type: "value", value, expiresAt: held?.expiresAt ?? deadline(write.ttlMs, now) };
    }
    case "sAdd":
      return editSet(held, deadline(write.ttlMs, now), (members) => {
        for (const member of write.members) members.add(member);
      });
    case "sRem":
      return editSet(held, undefined, (members) => {
        for (const member of write.members) members.delete(member);
      });
    case "hSet":
      return editHash(held, deadline(write.ttlMs, now), (fields) => {
        for (const [field, value] of write.fields) fields.set(field, value);
      });
    case "hSetNX":
      return editHash(held, undefined, (fields) => fields.set(write.field, write.value));
    case "hIncrBy":
      return editHash(held, undefined, (fields) =>
        fields.set(write.field, total(fields.get(write.field), write.amounts)),
      );
    case "hDel":
      return editHash(held, undefined, (fields) => {
        for (const field of write.fields) fields.delete(field);
      });
  }
}

/** As `applyWrite`, with the later commands. */
export function applyRecord(write: AnyRecordWrite, held: Held | undefined, now: () => number): Held | undefined {
  return partsOf(write).reduce((before, part) => applyWrite(part, before, now), held);
}

function deadline(ttlMs: number | undefined, now: () => number): number | undefined {
  return ttlMs === undefined ? undefined : now() + ttlMs;
}

function total(stored: Stored | undefined, amounts: readonly number[]): string {
  return String(runningTotals(stored, amounts).findLast((each) => each !== undefined));
}

function editSet(
  held: Held | undefined,
  expiresAt: number | undefined,
  edit: (members: Set<string>) => void,
): Held | undefined {
  const members = ofType("set", held)?.members ?? new Set<string>();
  edit(members);
  return members.size > 0 ? { type: "set", members, expiresAt: expiresAt ?? held?.expiresAt } : undefined;
}

function editHash(
  held: Held | undefined,
  expiresAt: number | undefined,
  edit: (fields: Map<string, Stored>) => void,
): Held | undefined {
  const fields = ofType("hash", held)?.fields ?? new Map<string, Stored>();
  edit(fields);
  return fields.size > 0 ? { type: "hash", fields, expiresAt: expiresAt ?? held?.expiresAt } : undefined;
}
