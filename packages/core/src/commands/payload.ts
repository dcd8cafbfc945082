import { byteSize } from "../data/stored.js";

/** The bytes of text and binary in a command or a result, at any depth. */
export function payloadBytes(data: unknown): number {
  if (typeof data === "string" || data instanceof Uint8Array) return byteSize(data);
  if (typeof data !== "object" || data === null) return 0;
  let bytes = 0;
  if (Array.isArray(data)) for (const part of data) bytes += payloadBytes(part);
  else
    for (const name of Object.keys(data))
      if (name !== "op" && name !== "ttlMs") bytes += payloadBytes(data[name as never]);
  return bytes;
}
