import { createStore, type Store } from "@polykv/core";
import { openBackend } from "./open-backend.js";

/**
 * A store at `memory:`, `redis://…`, `rediss://…` or `dynamodb://TABLE?region=…&endpoint=…`. It loads
 * only the adapter it needs, and sends nothing until it is used.
 */
export async function connect(url: string): Promise<Store> {
  return createStore(await openBackend(url));
}
