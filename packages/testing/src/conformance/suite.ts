import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type Backend, createStore, type Store } from "@polykv/core";
import { afterAll, beforeAll, describe, test } from "vitest";
import { atomicErrors } from "./atomic-errors.js";
import { atomicWrites } from "./atomic-writes.js";
import { badInput } from "./bad-input.js";
import { batches } from "./batches.js";
import { bulk } from "./bulk.js";
import { closing } from "./closing.js";
import { codecs } from "./codecs.js";
import { conditions } from "./conditions.js";
import { counters } from "./counters.js";
import { expiry } from "./expiry.js";
import { hashes } from "./hashes.js";
import { locks } from "./locks.js";
import { orderedValues } from "./ordered-values.js";
import { scans } from "./scans.js";
import { sets } from "./sets.js";
import { sizeLimits } from "./size-limits.js";
import { sortedSets } from "./sorted-sets.js";
import type { Topic } from "./topic.js";
import { transactions } from "./transactions.js";
import { types } from "./types.js";
import { values } from "./values.js";

/** Where the suite keeps its keys, and how it waits. */
export interface ConformanceOptions {
  /** Starts every key that the suite writes. Default "polykv-conformance". */
  prefix?: string;
  /** Lets at least `ms` of the backend's time pass. By default it waits in real time. */
  wait?: (ms: number) => Promise<void>;
}

const TOPICS: Record<string, Topic> = {
  values,
  codecs,
  conditions,
  counters,
  expiry,
  sets,
  hashes,
  types,
  "sorted sets": sortedSets,
  "ordered values": orderedValues,
  bulk,
  batches,
  scans,
  "atomic writes": atomicWrites,
  "atomic errors": atomicErrors,
  transactions,
  locks,
  "bad input": badInput,
  limits: sizeLimits,
  closing,
};

/**
 * Declares Vitest tests that hold a backend to polykv's contract. `open` must give a new backend
 * each time, which the suite closes. The suite removes its keys; its locks are left to expire.
 */
export function conformance(
  name: string,
  open: () => Backend | Promise<Backend>,
  options: ConformanceOptions = {},
): void {
  describe(name, () => {
    const prefix = `${options.prefix ?? "polykv-conformance"}-${randomUUID().slice(0, 8)}-`;
    const openStore = async (): Promise<Store> => createStore(await open());
    const { wait = sleep } = options;
    let store: Store;
    let backend: Backend;
    let count = 0;

    beforeAll(async () => {
      backend = await open();
      store = createStore(backend);
    });
    afterAll(async () => {
      await store.deletePrefix(prefix).finally(() => store.close());
    }, 120_000);

    for (const [title, topic] of Object.entries(TOPICS)) {
      describe(title, () => {
        topic((rule, body) => {
          test(rule, { timeout: 60_000 }, () => {
            const own = `${prefix}${count++}`;
            return body({
              store,
              openStore,
              key: (suffix = "k") => `${own}:${suffix}`,
              tagged: (suffix = "k") => `${own}:{${own}}${suffix}`,
              namespaceBytes: Buffer.byteLength(backend.context.prefix ?? ""),
              lapse: (ms = 5) => wait(ms),
            });
          });
        });
      });
    }
  });
}
