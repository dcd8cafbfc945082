import type { CommandOf, Member, PatientJob, ResultOf } from "@polykv/core/backend";
import { SCORE_INDEX } from "../definition.js";
import { type Item, SPACES, sortKey } from "../items/keys.js";
import { rankOf, toMember } from "../items/members.js";
import { type Query, queryPage } from "../reads/query.js";
import type { Table } from "../table.js";
import { deleteItems } from "../writes/batch.js";

export async function zRange(table: Table, job: PatientJob<CommandOf<"zRange">>): Promise<Member[]> {
  const { reverse, limit, withValues } = job.command;
  const query = { ...byScore(job.command), reverse, attributes: withValues ? undefined : ["sk", "score"] };
  const members: Member[] = [];
  let ExclusiveStartKey: Item | undefined;
  do {
    const page = await queryPage(table, job, { ...query, limit: limit - members.length, ExclusiveStartKey });
    for (const item of page.Items ?? []) members.push(toMember(item));
    ExclusiveStartKey = page.LastEvaluatedKey;
  } while (ExclusiveStartKey && members.length < limit);
  return members;
}

export async function zCount(table: Table, job: PatientJob<CommandOf<"zCount">>): Promise<number> {
  let count = 0;
  let ExclusiveStartKey: Item | undefined;
  do {
    const page = await queryPage(table, job, { ...byScore(job.command), Select: "COUNT", ExclusiveStartKey });
    count += page.Count ?? 0;
    ExclusiveStartKey = page.LastEvaluatedKey;
  } while (ExclusiveStartKey);
  return count;
}

export async function zClear(
  table: Table,
  job: PatientJob<CommandOf<"zClear">>,
): Promise<ResultOf<CommandOf<"zClear">>> {
  const { key, limit } = job.command;
  const query: Query = {
    pk: SPACES.sortedSet + key,
    sortKey: "sk",
    span: { from: sortKey("") },
    limit,
    attributes: ["pk", "sk"],
  };
  const { Items = [], LastEvaluatedKey } = await queryPage(table, job, query, true);
  await deleteItems(table, job, Items);
  return { removed: Items.length, more: LastEvaluatedKey !== undefined };
}

function byScore({ key, span: { from, to } }: CommandOf<"zRange" | "zCount">): Query {
  return {
    IndexName: SCORE_INDEX,
    pk: SPACES.sortedSet + key,
    sortKey: "rank",
    span: { from: rankOf(from), to: to && rankOf(to) },
  };
}
