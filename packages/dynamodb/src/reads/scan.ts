import type { ScanInput } from "@aws-sdk/client-dynamodb";
import type { CommandOf, Found, PatientJob, ResultOf } from "@polykv/core/backend";
import { any, type Condition, startsWith } from "../expressions/conditions.js";
import { Placeholders } from "../expressions/placeholders.js";
import { type Item, SPACES } from "../items/keys.js";
import { isExpired, toHeld } from "../items/records.js";
import type { Table } from "../table.js";
import { isStrong } from "./items.js";

type Scan = CommandOf<"scan">;

/** One page of the whole table. */
export async function scan(table: Table, job: PatientJob<Scan>): Promise<ResultOf<Scan>> {
  const { prefix, cursor } = job.command;
  const p = new Placeholders();
  const under = (space: string): Condition => startsWith("pk", space + prefix);
  const input: ScanInput = {
    TableName: table.name,
    ConsistentRead: isStrong(job),
    ExclusiveStartKey: cursor && JSON.parse(cursor),
    FilterExpression: prefix
      ? any(under(SPACES.record), under(SPACES.partition), under(SPACES.sortedSet))(p)
      : undefined,
    ...p.definitions(),
  };
  const { Items = [], LastEvaluatedKey } = await table.request([job], { name: "Scan", input: () => input });
  const now = Date.now();
  const found = new Map(
    Items.flatMap((item) => (isExpired(item, now) ? [] : [[item.pk?.S, identify(item, now)] as const])),
  );
  return {
    found: [...found.values()].filter((each) => each !== undefined),
    cursor: LastEvaluatedKey && JSON.stringify(LastEvaluatedKey),
  };
}

function identify(item: Item, now: number): Found | undefined {
  const pk = item.pk?.S ?? "";
  const keyAt = pk.indexOf(":") + 1;
  const key = pk.slice(keyAt);
  switch (pk.slice(0, keyAt)) {
    case SPACES.record:
      return { key, type: toHeld(item, now)?.type ?? "emptied" };
    case SPACES.partition:
      return { key, type: "partition" };
    case SPACES.sortedSet:
      return { key, type: "sortedSet" };
    case SPACES.lock:
      return undefined;
    default:
      return { key: pk, type: "foreign", detail: "an item that polykv did not write" };
  }
}
