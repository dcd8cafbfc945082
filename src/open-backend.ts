import { type Backend, KvError } from "@polykv/core";
import { memory } from "@polykv/memory";

/** The backend that a URL names. */
export async function openBackend(url: string): Promise<Backend> {
  // A message never quotes the URL, which may hold a password.
  switch (typeof url === "string" && /^\w+:/.exec(url)?.[0].toLowerCase()) {
    case "memory:":
      return memory();
    case "redis:":
    case "rediss:": {
      const { loadIoredis, redis } = await import("@polykv/redis");
      await loadIoredis();
      return redis({ url });
    }
    case "dynamodb:": {
      const { dynamodb, loadSdk, parseTableUrl } = await import("@polykv/dynamodb");
      await loadSdk();
      return dynamodb(parseTableUrl(url));
    }
    default:
      throw new KvError(
        "INVALID_ARGUMENT",
        "connect: the URL must start with memory:, redis://, rediss:// or dynamodb://",
      );
  }
}
