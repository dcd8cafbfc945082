// The methods that work on a record of any type.

import type { Key } from "../data/key.js";
import { LATEST } from "./session/channel.js";
import { same, type View, wasApplied } from "./view.js";
import * as writes from "./writes.js";

export function remove({ session, encoder }: View, key: Key, extra: unknown): Promise<boolean> {
  return session.call("delete", key, () => writes.remove(encoder, key, extra), wasApplied);
}

export function exists({ session, encoder }: View, key: Key): Promise<boolean> {
  return session.call("exists", key, () => ({ op: "exists", key: encoder.key(key) }), same);
}

export function expire({ session, encoder }: View, key: Key, ttlMs: number, extra: unknown): Promise<boolean> {
  return session.call("expire", key, () => writes.expire(encoder, key, ttlMs, extra), wasApplied);
}

export function persist({ session, encoder }: View, key: Key): Promise<boolean> {
  return session.call("persist", key, () => ({ op: "expire", key: encoder.key(key), ttlMs: undefined }), wasApplied);
}

export function ttl({ session, encoder }: View, key: Key): Promise<number | undefined> {
  return session.call("ttl", key, () => ({ op: "ttl", key: encoder.key(key) }), same);
}

/** A real read, so that it also proves the table, the credentials and the permissions. */
export function ping({ session }: View): Promise<void> {
  return session.task("ping", undefined, () => async (channel) => {
    await channel.run({ op: "exists", key: "ping" }, LATEST);
  });
}
