// Turns on a record or an ordered value.

import { KvError, type Stored } from "@polykv/core";
import {
  type AnyRecordWrite,
  type CommandOf,
  type Held,
  isDenied,
  isWrite,
  type RecordRead,
  readRecord,
  runningTotals,
  verdict,
} from "@polykv/core/backend";
import { applyRecord, combine, isRepeatable, judgeRecord, sameStored } from "@polykv/core/internal";
import { fromAttribute, type Item, startAttribute, toHeld } from "../layout.js";
import type { Outcome } from "../transport/item-writes.js";
import { type AnyJob, pace } from "../transport/table.js";
import { countersOf, loneAction, overwrite, type Seen } from "./record-actions.js";
import type { Services } from "./services.js";
import { answerUnchanged, type Rules, replay, SPLIT, type Turn, writesOf } from "./turn.js";

type State = Held | undefined;

/** A `set` that leaves `held` in place of its value: a whole record of any type, with an exact expiry. */
export type Restore = CommandOf<"set"> & { readonly held: Held };

export function recordTurn(services: Services, key: Item, queue: readonly AnyJob[]): Turn {
  const { op } = (queue[0] as AnyJob).command;
  return op === "set" || op === "discard" ? overwriteTurn(services, key, queue) : editTurn(services, key, queue);
}

/** After a `set` the record is known, so all that follows is worked out here, and only the end is written. */
function overwriteTurn({ writes }: Services, key: Item, jobs: readonly AnyJob[]): Turn {
  const endAt = (now: number): State => replay(rulesAt(now), jobs, undefined, false);
  return {
    jobs,
    async run(): Promise<void> {
      const { now } = await writes.perform({
        key,
        jobs: writesOf(jobs),
        actionAt: (time) => overwrite(endAt(time)),
        shows: (item, time) => isSame(toHeld(item, time), endAt(time)),
      });
      replay(rulesAt(now), jobs, undefined, true);
    },
  };
}

/** As many writes as can be one. It takes one request, or two where an expired or emptied item has to be replaced. */
function editTurn({ writes }: Services, key: Item, queue: readonly AnyJob[]): Turn {
  let write = (queue[0] as AnyJob).command as AnyRecordWrite;
  let length = 1;
  for (const [index, { command }] of queue.entries()) {
    if (index === 0 || !isWrite(command)) continue;
    const combined = combine(write, command as AnyRecordWrite);
    if (!combined) break;
    [write, length] = [combined, index + 1];
  }
  const jobs = queue.slice(0, length);
  const writers = writesOf(jobs);
  // The old item is free, but it may be large.
  const needsOld = queue.length > writers.length || write.op === "delete" || write.op === "getAndDelete";
  const shows = (item: Item | undefined, now: number): boolean => isShown(write, item, now);

  async function run(): Promise<void> {
    let seen: Seen;
    for (let attempts = 1; ; attempts++) {
      const needsStarts = countersOf(write).length > 0 && seen !== "dead";
      const outcome = await writes.perform({
        key,
        jobs: writers,
        actionAt: (now) => loneAction(write, now, seen),
        returns: needsOld ? "ALL_OLD" : needsStarts ? "UPDATED_OLD" : undefined,
        ...(isRepeatable(write) && { shows }),
      });
      const rules = rulesAt(outcome.now);
      if (outcome.kind === "found" || (outcome.kind === "applied" && !needsOld))
        return settleApplied(write, jobs, outcome);
      const held = toHeld(outcome.item, outcome.now);
      if (outcome.kind === "applied") return void answerUnchanged(rules, queue, replay(rules, jobs, held, true));
      if (answerUnchanged(rules, queue, held)) return;
      if (writers.length > 1 && throws(() => judgeRecord(write, held))) throw SPLIT;
      seen = held ?? "dead";
      await pace(writers, attempts);
    }
  }
  return { jobs, run };
}

/** Without the old item, all that is known is that the write was applied, and where its counters started. */
function settleApplied(write: AnyRecordWrite, jobs: readonly AnyJob[], { kind, item }: Outcome): void {
  const totals = new Map<string | undefined, Stored | undefined>(
    countersOf(write).map(({ field, attribute }, index) => [
      field,
      fromAttribute(item?.[kind === "found" ? startAttribute(index) : attribute]),
    ]),
  );
  for (const job of jobs) {
    const { command } = job;
    const field = "field" in command ? command.field : undefined;
    try {
      if ("amounts" in command) {
        const own = runningTotals(totals.get(field), command.amounts);
        totals.set(field, String(own.findLast((total) => total !== undefined)));
        job.resolve(own);
      } else if (isWrite(command)) {
        job.resolve(isRepeatable(command) ? undefined : verdict(true));
      } else if (command.op === "get" && write.op === "incrBy") {
        job.resolve(totals.get(undefined));
      } else {
        throw new KvError(
          "UNAVAILABLE",
          "it lay between writes whose reply was lost, so its moment has passed; try again",
        );
      }
    } catch (error) {
      job.reject(error);
    }
  }
}

function rulesAt(now: number): Rules<State> {
  return {
    judge: ({ command }, held) =>
      isWrite(command)
        ? judgeRecord(command as AnyRecordWrite, held)
        : readRecord(command as RecordRead, held, () => now),
    changes: ({ command }, result, held) => !isDenied(result) && (held !== undefined || !REMOVALS.has(command.op)),
    apply: ({ command }, held) => (command as Restore).held ?? applyRecord(command as AnyRecordWrite, held, () => now),
  };
}

const REMOVALS: ReadonlySet<string> = new Set(["discard", "getAndDelete", "sRem", "hDel"]);

/** Whether applying the write would change nothing. */
function isShown(write: AnyRecordWrite, item: Item | undefined, now: number): boolean {
  if (throws(() => judgeRecord(write, toHeld(item, now)))) return false;
  return isSame(
    toHeld(item, now),
    applyRecord(write, toHeld(item, now), () => now),
  );
}

function isSame(a: State, b: State): boolean {
  if (!a || !b || a.expiresAt !== b.expiresAt) return a === b;
  if (a.type === "value") return b.type === "value" && sameStored(a.value, b.value);
  if (a.type === "set") {
    return b.type === "set" && a.members.size === b.members.size && [...a.members].every((each) => b.members.has(each));
  }
  if (b.type !== "hash" || a.fields.size !== b.fields.size) return false;
  return [...a.fields].every(([field, value]) => sameStored(value, b.fields.get(field)));
}

function throws(work: () => unknown): boolean {
  try {
    work();
    return false;
  } catch {
    return true;
  }
}
