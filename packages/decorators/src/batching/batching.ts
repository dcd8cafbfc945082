import type { Backend, Decorator } from "@polykv/core";
import {
  areUnrelated,
  type Call,
  checkCount,
  checkInteger,
  checkNumber,
  checkSettings,
  forward,
  Job,
  KeyOrder,
  runSafely,
} from "@polykv/core/backend";
import DataLoader from "dataloader";
import { merge, settle } from "./merge.js";

/**
 * DataLoader: the calls of one tick, or of `windowMs`, travel together, at most `maxBatchSize` at a
 * time. Equal reads are sent once. Increments of one counter are folded into one write, and each
 * caller still gets its own running total. Calls on one key keep their order. A failed call fails no other.
 */
export function batching(options: { maxBatchSize?: number; windowMs?: number } = {}): Decorator {
  const { maxBatchSize = Infinity, windowMs = 0 } = checkSettings("batching", options, ["maxBatchSize", "windowMs"]);
  checkCount("batching: maxBatchSize", maxBatchSize, 1);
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
  let gathered: Job[] = [];
  // DataLoader says when a batch is due. Calls are answered through their jobs, which can be aborted meanwhile.
  const loader = new DataLoader<Job[], unknown>(
    async (batches) => {
      gathered = [];
      for (const jobs of batches) order.submit(jobs);
      return batches;
    },
    { cache: false, ...(windowMs > 0 && { batchScheduleFn: (dispatch) => setTimeout(dispatch, windowMs) }) },
  );
  let since = 0;
  return {
    ...inner,
    run(calls: readonly Call[]): Promise<unknown>[] {
      if (calls.length === 0) return [];
      if (gathered.length === 0 || windowMs > 0) since = performance.now();
      if (gathered.length === 0) void loader.load(gathered);
      return calls.map((call) => {
        const job = new Job({
          command: call.command,
          context: call.context,
          origin: call.origin,
          since: call.since ?? since,
        });
        gathered.push(job);
        return job.promise;
      });
    },
  };
}

function send(inner: Backend, jobs: readonly Job[]): void {
  if (areUnrelated(jobs)) {
    forward(jobs, (calls) => runSafely(inner, calls));
    return;
  }
  const merged = merge(jobs);
  const results = runSafely(
    inner,
    merged.map(({ call }) => call),
  );
  for (const [index, each] of merged.entries()) settle(each, results[index] as Promise<unknown>);
}
