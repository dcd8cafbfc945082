import type { BatchGetItemInput, BatchGetItemOutput, GetItemInput, GetItemOutput } from "@aws-sdk/client-dynamodb";
import { throttled } from "../errors.js";
import { consumed, consumedByTable, readUnits } from "../table/capacity.js";
import { detached } from "../table/rows.js";
import { addressOfKey, checkAddresses, checkTableName, type Item, keyOf, TABLE_NAME } from "../table/schema.js";
import type { Table } from "../table/table.js";
import { BILLED, checkFields, type Fields } from "./fields.js";

/** The most that one BatchGetItem gives, in all and from one partition. */
const BATCH_BYTES = { all: 16 * 2 ** 20, partition: 2 ** 20 };

const GET_FIELDS: Fields = { ...BILLED, TableName: true, Key: true, ConsistentRead: true };
const BATCH_FIELDS: Fields = { ...BILLED, RequestItems: true };

export function getItem(table: Table, input: GetItemInput): GetItemOutput {
  checkFields(input, GET_FIELDS);
  checkTableName(input.TableName);
  const address = addressOfKey(input.Key);
  const row = table.storage.get(address, table.readTime(input.ConsistentRead));
  const units = readUnits(row?.bytes, input.ConsistentRead);
  if (!table.reads.take(address.pk, units)) throw throttled();
  return { Item: row && detached(row.item), ConsumedCapacity: consumed(input, units) };
}

/** The items come in any order. What is throttled, or past the size of a reply, is left unprocessed. */
export function batchGetItem(table: Table, input: BatchGetItemInput): BatchGetItemOutput {
  checkFields(input, BATCH_FIELDS);
  for (const name in input.RequestItems) checkTableName(name);
  const wanted = input.RequestItems?.[TABLE_NAME] ?? { Keys: [] };
  checkFields(wanted, { Keys: true, ConsistentRead: true });
  const addresses = (wanted.Keys ?? []).map(addressOfKey);
  checkAddresses(addresses, 100);
  const found: Item[] = [];
  const left: Item[] = [];
  const bytesByPartition = new Map<string, number>();
  let allBytes = 0;
  let total = 0;
  for (const address of table.random.shuffled(addresses)) {
    const row = table.storage.get(address, table.readTime(wanted.ConsistentRead));
    const bytes = row?.bytes ?? 0;
    const units = readUnits(bytes, wanted.ConsistentRead);
    const partitionBytes = (bytesByPartition.get(address.pk) ?? 0) + bytes;
    const fits = allBytes + bytes <= BATCH_BYTES.all && partitionBytes <= BATCH_BYTES.partition;
    if (!fits || !table.reads.take(address.pk, units)) {
      left.push(keyOf(address));
      continue;
    }
    if (row) found.push(detached(row.item));
    bytesByPartition.set(address.pk, partitionBytes);
    allBytes += bytes;
    total += units;
  }
  if (left.length === addresses.length) throw throttled();
  return {
    Responses: { [TABLE_NAME]: found },
    UnprocessedKeys: left.length > 0 ? { [TABLE_NAME]: { ...wanted, Keys: left } } : {},
    ConsumedCapacity: consumedByTable(input, total),
  };
}
