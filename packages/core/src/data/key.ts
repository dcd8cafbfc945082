/**
 * A string names a record: one value, set or hash. `[partition, name]` names an ordered value.
 * Records, ordered values and sorted sets are three keyspaces that never collide.
 */
export type Key = string | readonly [partition: string, name: string];

/** A string that is equal exactly for equal keys. A lone surrogate joins two parts, as no key holds one. */
export function keyId(key: Key): string {
  return typeof key === "string" ? key : `${key[0]}\ud800${key[1]}`;
}

/**
 * The name under which a partition's version is read and written, as if it were an ordered value.
 * No user's name holds a lone surrogate. An adapter keeps it where no range or scan finds it.
 */
export const PARTITION_VERSION = "\udfff";

/** A copy that shares nothing with the key. */
export function copyKey(key: Key): Key {
  return typeof key === "string" ? key : [key[0], key[1]];
}
