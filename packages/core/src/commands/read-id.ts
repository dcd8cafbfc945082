import { keyId } from "../data/key.js";
import type { AnyCommand } from "./commands.js";

/** A string that is equal exactly for equal reads. Only that of a `get` does not start with a lone surrogate. */
export function readId(read: AnyCommand): string {
  if (read.op === "get") return keyId(read.key);
  if (read.op === "ttl") return `\ud800${keyId(read.key)}`;
  // Plain JSON would spell both infinities as null.
  return `\ud801${JSON.stringify(read, (_name, value: unknown) => (typeof value === "number" ? String(value) : value))}`;
}

/** An id under a qualifier, such as a namespace. The common case of none costs no new string. */
export function qualified(id: string, qualifier: string | undefined): string {
  return qualifier ? `${id}\ud802${qualifier}` : id;
}
