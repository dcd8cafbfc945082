import { isError, loadFailure } from "@polykv/core/internal";
import type { Redis } from "ioredis";

/** Loads ioredis, or throws UNSUPPORTED with the reason. */
export async function loadIoredis(): Promise<typeof Redis> {
  // Inside `try`, a bundler lets the import be missing, so a DynamoDB program builds without it.
  try {
    const loaded = await import("ioredis");
    // Before 5.3 the class has no name of its own among the exports.
    return loaded.Redis ?? (loaded.default as unknown as typeof Redis);
  } catch (cause) {
    throw loadFailure("Redis", "ioredis", cause);
  }
}

/** Whether Redis itself answered with this error. */
export function isReplyError(error: unknown): error is Error {
  return (error as Error | undefined)?.name === "ReplyError" && isError(error);
}
