import type { Backend, Decorator } from "@polykv/core";
import { type Call, checkInteger, checkNumber, Job, KeyOrder, runSafely } from "@polykv/core/backend";
import DataLoader from "dataloader";
import { merge, settle } from "./merge.js";

/**
 * DataLoader: the calls of one tick, or of `windowMs`, travel together, at most `maxBatchSize` at a
 * time. Equal reads are sent once. Increments of one counter are folded into one write, and each
 * caller still gets its own running total. Calls on one key keep their order. A failed call fails no other.
 */
export function batching(options: { maxBatchSize?: number; windowMs?: number } = {}): Decorator {
  const { maxBatchSize = Infinity, windowMs = 0 } = options;
  if (maxBatchSize !== Infinity) checkInteger("batching: maxBatchSize", maxBatchSize, 1);
  checkInteger("batching: windowMs", Math.ceil(checkNumber("batching: windowMs", windowMs, 0)));
  // Views that put this decorator on the same backend share its batches.
  const batchers = new WeakMap<Backend, Backend>();
  return (inner) => {
    const batcher = batchers.get(inner) ?? createBatcher(inner, maxBatchSize, windowMs);
    batchers.set(inner, batcher);
    return batcher;
  };
}

function createBatcher(inner: Backend, maxBatchSize: number, windowMs: number): Backend {
  const order = new KeyOrder<Job>((jobs) => send(inner, jobs), maxBatchSize);
  // It loads whole runs, and answers through their jobs: a job can be aborted while it waits.
  const loader = new DataLoader<readonly Job[], unknown>(
    async (runs) => {
      order.submit(runs.flat());
      return runs;
    },
    { cache: false, ...(windowMs > 0 && { batchScheduleFn: (dispatch) => setTimeout(dispatch, windowMs) }) },
  );
  return {
    ...inner,
    run(calls: readonly Call[]): Promise<unknown>[] {
      const now = performance.now();
      const jobs = calls.map(
        ({ command, context, origin, since = now }) => new Job({ command, context, origin, since }),
      );
      void loader.load(jobs);
      return jobs.map((job) => job.promise);
    },
  };
}

function send(inner: Backend, jobs: readonly Job[]): void {
  const merged = merge(jobs);
  const results = runSafely(
    inner,
    merged.map(({ call }) => call),
  );
  for (const [index, each] of merged.entries()) settle(each, results[index] as Promise<unknown>);
}
