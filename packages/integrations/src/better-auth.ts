import { type Store, text } from "@polykv/core";
import { latest } from "@polykv/patterns/internal";
import type { SecondaryStorage } from "better-auth";
import { prefixOf } from "./prefix.js";
import { setFor } from "./shared.js";

/**
 * Storage for better-auth's sessions, one-time tokens and rate limits. The default `prefix` is "better-auth:".
 *
 * @example
 * const auth = betterAuth({ secondaryStorage: secondaryStorage(store) });
 */
export function secondaryStorage(store: Store, options?: { prefix?: string }): SecondaryStorage {
  const prefix = prefixOf("secondaryStorage", options, "better-auth:");
  // A cached or lagging read would miss a sign-in, or keep a session after its sign-out.
  const values = latest(store).as(text);
  return {
    get: async (key) => (await values.get(prefix + key)) ?? null,
    getAndDelete: async (key) => (await values.getAndDelete(prefix + key)) ?? null,
    increment: (key, seconds) => values.incrBy(prefix + key, 1, { ttlMs: Math.ceil(seconds * 1_000) }),
    set: (key, value, seconds) =>
      setFor(values, prefix + key, value, seconds === undefined ? undefined : seconds * 1_000),
    delete: (key) => values.deleteMany([prefix + key]),
  };
}
