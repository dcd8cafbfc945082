/**
 * A string names a record: one value, set or hash. `[partition, name]` names an ordered value.
 * Records, ordered values and sorted sets are three keyspaces that never collide.
 */
export type Key = string | readonly [partition: string, name: string];

/** A string that is equal exactly for equal keys. A lone surrogate joins two parts, as no key holds one. */
export function keyId(key: Key): string {
  return typeof key === "string" ? key : `${key[0]}\ud800${key[1]}`;
}
