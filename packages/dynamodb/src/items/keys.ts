import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import type { Key } from "@polykv/core";
import { type Touch, touchOfKey } from "@polykv/core/backend";

export type Item = Record<string, AttributeValue>;

/** What leads the partition key of each keyspace. */
export const SPACES = { record: "record:", partition: "partition:", sortedSet: "zset:", lock: "lock:" } as const;

/** A sort key cannot be empty, and a name can. */
const UNNAMED = ".";
const NAMED = ":";

/** The primary key of one record, ordered value, member or lock. */
export function itemKey({ space, key, name }: Touch): Item {
  return { pk: { S: SPACES[space] + key }, sk: { S: name === undefined ? UNNAMED : sortKey(name) } };
}

export function recordKey(key: Key): Item {
  return itemKey(touchOfKey(key));
}

export function sortKey(name: string): string {
  return NAMED + name;
}

export function nameOf(item: Item): string {
  return item.sk?.S?.slice(NAMED.length) ?? "";
}

/** A string that is equal exactly for items with one primary key. */
export function idOf({ pk, sk }: Item): string {
  return `${pk?.S?.length}:${pk?.S}${sk?.S}`;
}
