import type { CommandOf, PatientJob } from "@polykv/core/backend";
import type { Action } from "../expressions/action.js";
import { all, any, compare, lacks } from "../expressions/conditions.js";
import { toNumber } from "../items/records.js";
import type { Table } from "../table.js";
import { perform } from "./perform.js";

/** The item has no time to live, so its token outlives every lease. */
export async function acquire(table: Table, job: PatientJob<CommandOf<"lock">>): Promise<number | undefined> {
  const owner = { S: job.command.owner };
  const actionAt = (now: number): Action => ({
    kind: "Update",
    changes: { set: { owner, until: toNumber(now + job.command.ttlMs) }, add: { token: toNumber(1) } },
    condition: any(lacks("until"), compare("until", "<=", toNumber(now)), compare("owner", "=", owner)),
  });
  const { applied, item } = await perform(table, job, actionAt, "UPDATED_NEW");
  return applied ? Number(item?.token?.N) : undefined;
}

export async function lease(table: Table, job: PatientJob<CommandOf<"lease">>): Promise<boolean> {
  const { owner, ttlMs } = job.command;
  const { applied } = await perform(table, job, (now) => ({
    kind: "Update",
    changes: { set: { until: toNumber(ttlMs === 0 ? 0 : now + ttlMs) } },
    condition: all(compare("owner", "=", { S: owner }), compare("until", ">", toNumber(now))),
  }));
  return applied;
}
