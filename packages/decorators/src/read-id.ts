import { type Command, keyId } from "@polykv/core/backend";

/** A string that is equal exactly for equal reads. */
export function readId(read: Command): string {
  if (read.op === "get" || read.op === "ttl") return read.op + keyId(read.key);
  // Plain JSON would spell both infinities as null.
  return JSON.stringify(read, (_name, value: unknown) => (typeof value === "number" ? String(value) : value));
}
