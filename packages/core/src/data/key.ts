/**
 * A string names a record: one value, set or hash. `[partition, name]` names an ordered value.
 * Records, ordered values and sorted sets are three keyspaces that never collide.
 */
export type Key = string | readonly [partition: string, name: string];

/** A string that is equal exactly for equal keys. */
export function keyId(key: Key): string {
  return typeof key === "string" ? `:${key}` : `${key[0].length}:${key[0]}${key[1]}`;
}
