import { createStore, type Patience, type Store } from "@polykv/core";
import type { DynamoDBOptions } from "@polykv/dynamodb";
import type { RedisOptions } from "@polykv/redis";
import { openBackend } from "./open-backend.js";

/** The adapter's own options. Those of another adapter are passed over, so that one call can serve any URL. */
export interface ConnectOptions
  extends Patience,
    Omit<RedisOptions, "credentials">,
    Omit<DynamoDBOptions, "credentials"> {
  /** As the adapter that the URL names takes them. */
  credentials?: RedisOptions["credentials"] | DynamoDBOptions["credentials"];
  /** On DynamoDB, the most requests in flight. Default 50. */
  concurrency?: number;
}

/**
 * A store at `memory:`, `redis://…`, `rediss://…` or `dynamodb://TABLE?region=…&endpoint=…`. It loads
 * only the adapter it needs, and sends nothing until it is used. An option that contradicts the URL is
 * INVALID_ARGUMENT.
 *
 * @example
 * const store = await connect(process.env.POLYKV_URL ?? "memory:", { timeoutMs: 2_000 });
 */
export async function connect(url: string, options?: ConnectOptions): Promise<Store> {
  // As a callback of `map`, it gets an index here.
  return createStore(await openBackend(url, typeof options === "number" ? undefined : options));
}
