import { Buffer, isUtf8 } from "./builtins.js";

/** A value's bytes, held as text wherever they are valid UTF-8. */
export type Stored = string | Uint8Array;

/** The one form that these bytes are held in. It shares no memory with them. */
export function fromBytes(bytes: Uint8Array): Stored {
  const text = (Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes)).toString();
  // Bad bytes decode to U+FFFD, so text without it needs no second look.
  return !text.includes("\ufffd") || isUtf8(bytes) ? text : new Uint8Array(bytes);
}

/** The size in bytes, with text counted as UTF-8. */
export function byteSize(stored: Stored | undefined): number {
  return typeof stored === "string" ? Buffer.byteLength(stored) : (stored?.byteLength ?? 0);
}

/** Whether both are the same bytes, or both are absent. */
export function sameStored(a: Stored | undefined, b: Stored | undefined): boolean {
  return typeof a === "object" && typeof b === "object" ? Buffer.compare(a, b) === 0 : a === b;
}
