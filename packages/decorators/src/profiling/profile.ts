import type { Key } from "@polykv/core";

/** What a profiler has seen. */
export interface Profile {
  /** By Store method. Percentiles are right to within 2%. */
  operations: Record<string, { count: number; errors: number; totalMs: number; p50Ms: number; p99Ms: number }>;
  /** By the backend's own names: GetItem, BatchGetItem, MGET, … */
  requests: Record<string, { count: number; totalMs: number }>;
  /** DynamoDB's read capacity, as DynamoDB reported it. */
  readUnits: number;
  /** DynamoDB's write capacity, as DynamoDB reported it. */
  writeUnits: number;
  /** The ten most used keys. Past 2,000 distinct keys, counts are lower bounds. */
  hotKeys: { key: Key; count: number }[];
}
