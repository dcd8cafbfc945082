import {
  type Command,
  isDenied,
  isMemberWrite,
  judgeWrite,
  type PatientJob,
  runningTotals,
  type Step,
  verdict,
} from "@polykv/core/backend";
import type { Action } from "../expressions/action.js";
import type { Item } from "../items/keys.js";
import { fieldAttribute, fromAttribute, toHeld } from "../items/records.js";
import type { Table } from "../table.js";
import { actionOf, type Seen } from "./actions.js";
import { pace, perform } from "./perform.js";
import { alive } from "./states.js";

/** A write of one item. */
export type Write = Extract<Command, Step>;

/** One request, or two where an expired or emptied item has to be replaced. */
export async function writeOne(table: Table, job: PatientJob<Write>): Promise<unknown> {
  const write = job.command;
  if (write.op === "delete") {
    // Alone it needs no condition, and so clears away an expired or emptied item too.
    const { item, now } = await perform(table, job, () => ({ kind: "Delete" }), "ALL_OLD");
    return judgeWrite(write, toHeld(item, now));
  }
  const counts = write.op === "incrBy" || write.op === "hIncrBy";
  const removes = write.op === "sRem" || write.op === "hDel";
  let seen: Seen;
  const actionAt = (now: number): Action => {
    const action = actionOf(write, now, seen);
    // Alone, a removal from nothing can fail its condition, where an update would create an empty item.
    return removes ? { ...action, condition: alive(now, write.op === "sRem" ? "members" : "fields") } : action;
  };
  for (let attempts = 1; ; attempts++) {
    const { applied, item, now } = await perform(
      table,
      job,
      actionAt,
      counts && seen !== "dead" ? "UPDATED_OLD" : undefined,
    );
    if (applied || isMemberWrite(write)) return resultOf(write, item);
    const held = toHeld(item, now);
    const result = judgeWrite(write, held);
    if (isDenied(result) || (removes && !held)) return result;
    seen = held ?? "dead";
    await pace(job, attempts);
  }
}

function resultOf(write: Write, old: Item | undefined): unknown {
  switch (write.op) {
    case "incrBy":
      return runningTotals(fromAttribute(old?.value), write.amounts);
    case "hIncrBy":
      return runningTotals(fromAttribute(old?.[fieldAttribute(write.field)]), write.amounts);
    case "swap":
    case "expire":
    case "hSetNX":
      return verdict(true);
    default:
      return undefined;
  }
}
