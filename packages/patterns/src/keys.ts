import { checkText } from "@polykv/core/backend";

/**
 * An id's key, or the start of its keys. The braces keep those in one Cluster slot, and apart from
 * the keys of a longer prefix. "id:" fills the tag where the id is empty or starts with a brace.
 */
export function keyOf(prefix: string, id: string): string {
  return `${keysStart(prefix)}${checkText("the id", id)}}`;
}

/** What the keys of all ids start with. */
export function keysStart(prefix: string): string {
  return `${prefix}{id:`;
}
