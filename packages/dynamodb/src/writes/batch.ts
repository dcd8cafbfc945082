import type { WriteRequest } from "@aws-sdk/client-dynamodb";
import { type Command, type PatientJob, touchOf } from "@polykv/core/backend";
import { type Item, idOf, itemKey } from "../items/keys.js";
import { retryUnprocessed, type Table } from "../table.js";
import { actionOf } from "./actions.js";
import type { Write } from "./single.js";

/** The most items in a BatchWriteItem. */
export const WRITES_PER_BATCH = 25;

/** Whether the command is a plain put or delete, which is all that BatchWriteItem can do. */
export function isBatchable(command: Command): boolean {
  return (
    command.op === "set" ||
    command.op === "discard" ||
    command.op === "zRem" ||
    (command.op === "zAdd" && command.value !== undefined)
  );
}

/** Writes one batch of distinct items, and settles each job as its item is processed. */
export async function writeBatch(table: Table, batch: readonly PatientJob<Write>[]): Promise<void> {
  const keyOf = (job: PatientJob<Write>): Item => itemKey(touchOf(job.command));
  const toRequest = (job: PatientJob<Write>): WriteRequest => {
    const action = actionOf(job.command, Date.now());
    return action.kind === "Put"
      ? { PutRequest: { Item: { ...keyOf(job), ...action.attributes } } }
      : { DeleteRequest: { Key: keyOf(job) } };
  };
  for (let jobs = batch; jobs.length > 0; jobs = await retryUnprocessed(jobs)) {
    const left = new Set((await sendBatch(table, jobs, (waiting) => waiting.map(toRequest))).map(idOf));
    for (const job of jobs) if (!left.has(idOf(keyOf(job)))) job.resolve(undefined);
  }
}

/** Deletes items for one job, a batch at a time: one partition takes writes no faster than that. */
export async function deleteItems(table: Table, job: PatientJob, items: readonly Item[]): Promise<void> {
  const queue = items.map(({ pk, sk }) => ({ pk, sk }) as Item);
  while (queue.length > 0) {
    const keys = queue.splice(0, WRITES_PER_BATCH);
    const left = await sendBatch(table, [job], () => keys.map((Key) => ({ DeleteRequest: { Key } })));
    if (left.length < keys.length) {
      // Some are gone, so a failure from here on cannot claim that nothing was written.
      job.inDoubt = true;
      job.failures = 0;
    }
    if (left.length > 0) await retryUnprocessed([job]);
    queue.unshift(...left);
  }
}

/** Resolves to the items or keys that DynamoDB left unprocessed. */
async function sendBatch<J extends PatientJob>(
  table: Table,
  jobs: readonly J[],
  requests: (jobs: readonly J[]) => WriteRequest[],
): Promise<Item[]> {
  const { UnprocessedItems = {} } = await table.request(jobs, {
    name: "BatchWriteItem",
    input: (waiting) => ({ RequestItems: { [table.name]: requests(waiting) } }),
    repeatable: true,
  });
  return Object.values(UnprocessedItems)
    .flat()
    .map(({ PutRequest, DeleteRequest }) => PutRequest?.Item ?? DeleteRequest?.Key ?? {});
}
