import type { CommandOf, Member, PatientJob, ResultOf } from "@polykv/core/backend";
import { all, type Condition, has } from "../expressions/conditions.js";
import { type Item, nameOf, rankOf, SPACES, scoreOf, sortKey, toMember } from "../layout.js";
import { SCORE_INDEX } from "../table/definition.js";
import { stampedAs } from "../transport/stamps.js";
import { pace, type Table } from "../transport/table.js";
import { scored } from "./members.js";
import { isStrong, type Query, queryPage } from "./query.js";
import { removeFound, removeTogether } from "./removals.js";
import type { Services } from "./services.js";

const BARE = ["pk", "sk", "score", "stamp"];

export async function zRange({ table }: Services, job: PatientJob<CommandOf<"zRange">>): Promise<Member[]> {
  return (await walk(table, job, ["sk", "score"], isStrong(job))).map(toMember);
}

export async function zCount({ table }: Services, job: PatientJob<CommandOf<"zCount">>): Promise<number> {
  let count = 0;
  let ExclusiveStartKey: Item | undefined;
  do {
    const page = await queryPage(table, job, { ...byScore(job.command), Select: "COUNT", ExclusiveStartKey });
    count += page.Count ?? 0;
    ExclusiveStartKey = page.LastEvaluatedKey;
    job.progressed();
  } while (ExclusiveStartKey);
  return count;
}

/** Removes what it read, if none of that has changed since, and otherwise reads again. */
export async function zRemove(services: Services, job: PatientJob<CommandOf<"zRemove">>): Promise<Member[]> {
  for (let attempts = 1; ; attempts++) {
    const items = await walk(services.table, job, BARE, true);
    if (items.length === 0) return [];
    // A member that moves between two pages is on both.
    const areDistinct = new Set(items.map(nameOf)).size === items.length;
    // The stamp stands for the value, which may be too large to compare.
    const isUnchanged = (item: Item): Condition => all(scored(nameOf(item), scoreOf(item)), stampedAs(item));
    if (areDistinct && (await removeTogether(services, job, items, isUnchanged)).size === 0) {
      for (const item of items) services.scores.note(item, undefined);
      return items.map(toMember);
    }
    await pace([job], attempts);
  }
}

export async function zClear(
  services: Services,
  job: PatientJob<CommandOf<"zClear">>,
): Promise<ResultOf<CommandOf<"zClear">>> {
  const { key, limit } = job.command;
  const query: Query = {
    pk: SPACES.sortedSet + key,
    sortKey: "sk",
    span: { from: sortKey("") },
    limit,
    attributes: BARE,
  };
  const { Items = [], LastEvaluatedKey } = await queryPage(services.table, job, query, true);
  for (const item of Items) services.scores.note(item, undefined);
  return { removed: await removeFound(services, job, Items, () => has("pk")), more: LastEvaluatedKey !== undefined };
}

/** The members in a span, up to the limit. `bare` are the attributes to fetch where no values are wanted. */
async function walk(
  table: Table,
  job: PatientJob<CommandOf<"zRange" | "zRemove">>,
  bare: readonly string[],
  isConsistent: boolean,
): Promise<Item[]> {
  const { reverse, limit, withValues } = job.command;
  const query = { ...byScore(job.command), reverse, attributes: withValues ? undefined : bare };
  const items: Item[] = [];
  for (let ExclusiveStartKey: Item | undefined; ; job.progressed()) {
    const page = await queryPage(
      table,
      job,
      { ...query, limit: limit - items.length, ExclusiveStartKey },
      isConsistent,
    );
    for (const item of page.Items ?? []) items.push(item);
    ExclusiveStartKey = page.LastEvaluatedKey;
    if (!ExclusiveStartKey || items.length >= limit) return items;
  }
}

function byScore({ key, span: { from, to } }: CommandOf<"zRange" | "zRemove" | "zCount">): Query {
  return {
    IndexName: SCORE_INDEX,
    pk: SPACES.sortedSet + key,
    sortKey: "rank",
    span: { from: rankOf(from), to: to && rankOf(to) },
  };
}
