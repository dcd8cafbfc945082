import { KvError } from "@polykv/core";
import type { Redis } from "ioredis";

/** Loads ioredis, or throws UNSUPPORTED with the command that installs it. */
export async function loadIoredis(): Promise<typeof Redis> {
  // Inside `try`, a bundler lets the import be missing, so a DynamoDB program builds without it.
  try {
    return (await import("ioredis")).Redis;
  } catch (cause) {
    throw new KvError("UNSUPPORTED", "the Redis adapter needs its client; run: npm install ioredis", { cause });
  }
}

/** Whether Redis itself answered with this error. */
export function isReplyError(error: unknown): error is Error {
  return error instanceof Error && error.name === "ReplyError";
}
