import type { Stored } from "@polykv/core";
import {
  type Command,
  type CommandOf,
  type PatientJob,
  type RecordRead,
  readRecord,
  touchOf,
} from "@polykv/core/backend";
import { type Item, idOf, itemKey, recordKey } from "../items/keys.js";
import { scoreOf } from "../items/members.js";
import { toHeld, toValue } from "../items/records.js";
import { retryUnprocessed, type Table } from "../table.js";

/** A read that one item answers. */
export type ItemRead = RecordRead | CommandOf<"zScore">;

/** The most keys in a BatchGetItem. */
export const READS_PER_BATCH = 100;

const ITEM_READS = new Set<Command["op"]>([
  "get",
  "exists",
  "ttl",
  "sMembers",
  "sIsMember",
  "hGet",
  "hGetAll",
  "zScore",
]);

export function isItemRead(command: Command): boolean {
  return ITEM_READS.has(command.op);
}

export function isStrong(job: PatientJob): boolean {
  return job.call.context.consistency !== "eventual";
}

/** Settles reads of up to a batch of distinct items. Reads of one item share its fetch. */
export async function readItems(table: Table, reads: readonly PatientJob<ItemRead>[]): Promise<void> {
  const keys = new Map(reads.map((job) => [job, itemKey(touchOf(job.command))]));
  const idOfJob = (job: PatientJob<ItemRead>): string => idOf(keys.get(job) as Item);
  const distinct = (jobs: readonly PatientJob<ItemRead>[]): Item[] => [
    ...new Map(jobs.map((job) => [idOfJob(job), keys.get(job) as Item])).values(),
  ];
  const ConsistentRead = reads.some(isStrong);

  const [Key, second] = distinct(reads);
  if (!second) {
    const { Item } = await table.request(reads, {
      name: "GetItem",
      input: () => ({ TableName: table.name, Key, ConsistentRead }),
    });
    for (const job of reads) job.resolve(answer(job.command, Item));
    return;
  }
  for (let jobs = reads; jobs.length > 0; jobs = await retryUnprocessed(jobs)) {
    const { Responses = {}, UnprocessedKeys = {} } = await table.request(jobs, {
      name: "BatchGetItem",
      input: (waiting) => ({ RequestItems: { [table.name]: { Keys: distinct(waiting), ConsistentRead } } }),
    });
    const items = new Map(
      Object.values(Responses)
        .flat()
        .map((item) => [idOf(item), item]),
    );
    const left = new Set(Object.values(UnprocessedKeys).flatMap(({ Keys = [] }) => Keys.map(idOf)));
    for (const job of jobs) if (!left.has(idOfJob(job))) job.resolve(answer(job.command, items.get(idOfJob(job))));
  }
}

export async function readSnapshot(
  table: Table,
  job: PatientJob<CommandOf<"snapshot">>,
): Promise<(Stored | undefined)[]> {
  const TransactItems = job.command.keys.map((key) => ({ Get: { TableName: table.name, Key: recordKey(key) } }));
  const { Responses = [] } = await table.request([job], { name: "TransactGetItems", input: () => ({ TransactItems }) });
  const now = Date.now();
  return TransactItems.map((_, index) => toValue(Responses[index]?.Item, now));
}

function answer(read: ItemRead, item: Item | undefined): unknown {
  if (read.op === "zScore") return scoreOf(item);
  const now = Date.now();
  return readRecord(read, toHeld(item, now), () => now);
}
