import type { Key } from "@polykv/core";
import type { Call } from "@polykv/core/backend";

/** The read of a key's expiry that a cache sends behind a read. On DynamoDB the two share one item's fetch. */
export function probeFor(read: Call, key: Key): Call {
  return { ...read, command: { op: "ttl", key } };
}

/** Whether a cache made this call, and not the program. */
export function isProbe({ command, origin }: Call): boolean {
  return command.op === "ttl" && origin.operation !== "ttl";
}
