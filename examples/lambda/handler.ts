// A visit counter for AWS Lambda. Bundle it with:
// esbuild examples/lambda/handler.ts --bundle --platform=node --outfile=handler.cjs

import { batching, caching, createStore } from "polykv";
import { dynamodb } from "polykv/dynamodb";

// Made once, so that warm invocations reuse its connections. The timeout is below the function's own.
const shared = createStore(dynamodb({ table: process.env.TABLE_NAME ?? "polykv", timeoutMs: 2_500 })).with(batching());

export async function handler(event: { rawPath: string }): Promise<{ statusCode: number; body: string }> {
  const store = shared.with(caching({ ttlMs: Infinity }));
  const visits = await store.incrBy(`visits:${event.rawPath}`, 1);
  return { statusCode: 200, body: `Visit ${visits}` };
}
