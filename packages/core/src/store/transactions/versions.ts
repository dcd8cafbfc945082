// DynamoDB has conditions only on named items, so a partition that a transaction names has a version,
// which each such transaction checks, and replaces if it writes there.

import type { CommandOf } from "../../commands/commands.js";
import { type Key, PARTITION_VERSION } from "../../data/key.js";
import type { Stored } from "../../data/stored.js";
import { clockOf } from "../../delivery/clock.js";
import { type Channel, LATEST } from "../session/channel.js";

/** A version that nobody replaces goes away after this long. */
const VERSION_TTL_MS = 7 * 86_400_000;

export function versionKey(partition: string): Key {
  return [partition, PARTITION_VERSION];
}

/**
 * A partition's version, once all that its writer wrote there can be read. A transaction's items become
 * visible one by one, and a snapshot of them succeeds only when they all are.
 */
export async function readVersion(channel: Channel, partition: string): Promise<Stored | undefined> {
  const key = versionKey(partition);
  let version = await channel.run({ op: "get", key }, LATEST);
  while (version !== undefined) {
    const [, ...names]: string[] = JSON.parse(version as string);
    const keys = [key, ...names.map((name): Key => [partition, name])];
    const [seen] = await channel.run({ op: "snapshot", keys }, LATEST);
    // It may be a newer one, which has been waited for too unless it lists other names.
    if (listsOnly(seen, names)) return seen;
    version = seen;
  }
  return undefined;
}

/** The write of a new version, for a commit that writes these names. */
export function nextVersion(channel: Channel, partition: string, names: readonly string[]): CommandOf<"set"> {
  const value = JSON.stringify([clockOf(channel.source).uniqueId(), ...names]);
  return { op: "set", key: versionKey(partition), value, ttlMs: VERSION_TTL_MS };
}

function listsOnly(version: Stored | undefined, names: readonly string[]): boolean {
  const [, ...listed]: string[] = JSON.parse((version ?? "[]") as string);
  return listed.every((name) => names.includes(name));
}
