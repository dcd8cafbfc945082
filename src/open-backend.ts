import type { Backend } from "@polykv/core";
import { checkOptionNames, checkOptions, FOREIGN_PATIENCE, invalid, policyOf, trimUrl } from "@polykv/core/internal";
import { memory } from "@polykv/memory";

// `keyPrefix` is not among them: passed over on DynamoDB, it would mix the keys that it was meant to part.
const ONLY_REDIS = ["tls", "db", "username", "password"];
const ONLY_DYNAMODB = ["region", "endpoint", "concurrency"];
const ALL = ["timeoutMs", "retry", "credentials", "keyPrefix", ...ONLY_REDIS, ...ONLY_DYNAMODB];

/** The backend that a URL names. */
export async function openBackend(given: string, options: object | undefined): Promise<Backend> {
  const url = typeof given === "string" ? trimUrl(given) : "";
  const all: Record<string, unknown> = checkOptions(options as Record<string, unknown> | undefined);
  // A message never quotes the URL, which may hold a password.
  switch (/^\w+:/.exec(url)?.[0].toLowerCase()) {
    case "memory:":
      // A mistake should show in the tests, and not first in production.
      policyOf(checkOptionNames(all, { own: [...ALL, "now"], foreign: FOREIGN_PATIENCE, others: "warn" }, "connect"));
      return memory({ now: all.now as (() => number) | undefined });
    case "redis:":
    case "rediss:": {
      const { loadIoredis, redis } = await import("@polykv/redis");
      await loadIoredis();
      return redis(join({ url }, all, ONLY_DYNAMODB));
    }
    case "dynamodb:": {
      const { dynamodb, loadSdk, parseTableUrl } = await import("@polykv/dynamodb");
      await loadSdk();
      return dynamodb(join(parseTableUrl(url), all, ONLY_REDIS));
    }
    default:
      throw invalid("connect: the URL must start with memory:, redis://, rediss:// or dynamodb://");
  }
}

/** What the URL says, and the options other than `foreign`. */
function join<T extends object>(fromUrl: T, options: Record<string, unknown>, foreign: readonly string[]): T {
  const joined: Record<string, unknown> = { ...(fromUrl as object) };
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || foreign.includes(name)) continue;
    if ((joined[name] ?? value) !== value)
      throw invalid(`connect: the option ${name} contradicts the URL; drop one of the two`);
    joined[name] = value;
  }
  return joined as T;
}
