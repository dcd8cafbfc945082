import type { CommandOf, PatientJob } from "@polykv/core/backend";
import type { Action } from "../expressions/action.js";
import { all, any, compare, lacks } from "../expressions/conditions.js";
import type { Item } from "../items/keys.js";
import { toNumber } from "../items/records.js";
import type { Table } from "../table.js";
import { perform } from "./perform.js";

/** Tokens count up from the time in microseconds, so an item can be swept once no clock can be that far behind. */
const KEEP_MS = 86_400_000;

export async function acquire(table: Table, job: PatientJob<CommandOf<"lock">>): Promise<number | undefined> {
  const owner = { S: job.command.owner };
  const actionAt = (now: number): Action => ({
    kind: "Update",
    changes: {
      set: { owner, ...leaseAttributes(now, job.command.ttlMs) },
      countFrom: { token: toNumber(now * 1_000) },
    },
    condition: any(lacks("until"), compare("until", "<=", toNumber(now)), compare("owner", "=", owner)),
  });
  const { applied, item } = await perform(table, job, actionAt, "UPDATED_NEW");
  return applied ? Number(item?.token?.N) : undefined;
}

export async function lease(table: Table, job: PatientJob<CommandOf<"lease">>): Promise<boolean> {
  const { owner, ttlMs } = job.command;
  const { applied } = await perform(table, job, (now) => ({
    kind: "Update",
    changes: { set: leaseAttributes(now, ttlMs) },
    condition: all(compare("owner", "=", { S: owner }), compare("until", ">", toNumber(now))),
  }));
  return applied;
}

function leaseAttributes(now: number, ttlMs: number): Item {
  return { until: toNumber(ttlMs === 0 ? 0 : now + ttlMs), ttl: toNumber(Math.ceil((now + ttlMs + KEEP_MS) / 1_000)) };
}
