import { KvError } from "../data/errors.js";
import type { Source } from "./backend.js";
import type { AnyCommand } from "./commands.js";

/**
 * What a backend may know beyond the first set of commands. Most are the name of a `LaterCommand`.
 * `zIncrByStep` and `hEdit` are steps of an atomic write, `scanParts` is a scan's `part`,
 * `partitionVersions` is the name `PARTITION_VERSION`, and `swapExpiry` is a swap's `orTtlMs`.
 */
export type Feature = (typeof FEATURES)[number];

/** All of them, as the built-in adapters claim. */
export const FEATURES = [
  "getAndDelete",
  "sAddNX",
  "sRemXX",
  "zSwap",
  "zRemove",
  "zIncrByStep",
  "hEdit",
  "scanParts",
  "partitionVersions",
  "swapExpiry",
] as const;

/** Whether the adapter claims the feature. */
export function supports(source: Source, feature: Feature): boolean {
  return source.features?.includes(feature) ?? false;
}

/** Throws UNSUPPORTED unless the adapter claims the feature. */
export function checkSupport(source: Source, feature: Feature): void {
  if (supports(source, feature)) return;
  throw new KvError("UNSUPPORTED", `the adapter for ${source.system} does not claim the feature ${feature}; update it`);
}

const LATER: ReadonlySet<string> = new Set(FEATURES);

/** Throws UNSUPPORTED unless the adapter knows the command, and each of its steps. */
export function checkKnown(source: Source, command: AnyCommand): void {
  if (source.features === FEATURES) return;
  for (const { op } of command.op === "atomic" ? command.steps : [command]) {
    const feature = op === "zIncrBy" && command.op === "atomic" ? "zIncrByStep" : op;
    if (LATER.has(feature)) checkSupport(source, feature as Feature);
  }
}
