import type { Feature } from "@polykv/core/backend";
import type { FeatureTopic } from "../topic.js";
import { getAndDelete } from "./get-and-delete.js";
import { hEdit, zIncrByStep } from "./increments.js";
import { partitionVersions } from "./partition-versions.js";
import { zSwap } from "./score-conditions.js";
import { zRemove } from "./score-removals.js";
import { sAddNX, sRemXX } from "./set-conditions.js";

/** A topic for each feature. Two need none: where an adapter lacks them, core does their work. */
export const FEATURE_TOPICS: Record<Exclude<Feature, "scanParts" | "swapExpiry">, FeatureTopic> = {
  getAndDelete,
  sAddNX,
  sRemXX,
  zSwap,
  zRemove,
  zIncrByStep,
  hEdit,
  partitionVersions,
};
