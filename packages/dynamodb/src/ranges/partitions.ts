import type { CommandOf, PatientJob, ResultOf } from "@polykv/core/backend";
import { nameOf, SPACES, sortKey } from "../items/keys.js";
import { isExpired, toValue } from "../items/records.js";
import { type Query, queryPage } from "../reads/query.js";
import type { Table } from "../table.js";
import { deleteItems } from "../writes/batch.js";

export async function range(table: Table, job: PatientJob<CommandOf<"range">>): Promise<ResultOf<CommandOf<"range">>> {
  const { Items = [], LastEvaluatedKey } = await queryPage(table, job, {
    ...byName(job.command),
    reverse: job.command.reverse,
  });
  const now = Date.now();
  const entries = Items.flatMap((item) => {
    const value = toValue(item, now);
    return value === undefined ? [] : [{ name: nameOf(item), value }];
  });
  return { entries, last: LastEvaluatedKey && nameOf(LastEvaluatedKey) };
}

export async function deleteRange(
  table: Table,
  job: PatientJob<CommandOf<"deleteRange">>,
): Promise<ResultOf<CommandOf<"deleteRange">>> {
  const query = { ...byName(job.command), attributes: ["pk", "sk", "expiresAt"] };
  const { Items = [], LastEvaluatedKey } = await queryPage(table, job, query, true);
  const now = Date.now();
  // DynamoDB's sweeper removes the expired ones for free.
  const live = Items.filter((item) => !isExpired(item, now));
  await deleteItems(table, job, live);
  return { removed: live.length, last: LastEvaluatedKey && nameOf(LastEvaluatedKey) };
}

function byName({ key, span: { from, to }, limit }: CommandOf<"range" | "deleteRange">): Query {
  return {
    pk: SPACES.partition + key,
    sortKey: "sk",
    span: { from: sortKey(from), to: to === undefined ? to : sortKey(to) },
    limit,
  };
}
