// Compiled and run once as an ES module and once as CommonJS.

import session from "express-session";
import { Keyv } from "keyv";
import { createStore, memory } from "polykv";
import { dynamodb } from "polykv/dynamodb";
import { sessionStore } from "polykv/express-session";
import { keyvStore } from "polykv/keyv";
import { otel } from "polykv/otel";
import { redis } from "polykv/redis";
import { unstorageDriver } from "polykv/unstorage";
import { createStorage } from "unstorage";

/** With a library installed, its types apply. */
export function mistakes(): void {
  // @ts-expect-error This is no ioredis client.
  redis({ client: 1 });
  // @ts-expect-error This is no DynamoDB client.
  dynamodb({ table: "app", client: 1 });
  // @ts-expect-error This is no tracer provider.
  otel({ tracerProvider: 1 });
}

async function main(): Promise<void> {
  const store = createStore(memory()).with(otel());
  const keyv = new Keyv({ store: keyvStore(store) });
  await keyv.set("k", "Keyv");
  const storage = createStorage({ driver: unstorageDriver(store) });
  await storage.setItem("k", "unstorage");
  const sessions: session.Store = sessionStore(store);
  console.log(await keyv.get("k"), await storage.getItem("k"), String(sessions instanceof session.Store));
}

main();
