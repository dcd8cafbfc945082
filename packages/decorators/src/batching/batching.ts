import type { Backend, Decorator } from "@polykv/core";
import {
  type AnyCall,
  type AnyCommand,
  areUnrelated,
  checkCount,
  checkInteger,
  checkNumber,
  checkSettings,
  forward,
  Job,
  runSafely,
  unsettled,
} from "@polykv/core/backend";
import { clockOf, directOf, type Receiver, runOf, Scheduler } from "@polykv/core/internal";
import { merge, settle } from "./merge.js";

/**
 * As DataLoader does, it sends the calls of one tick together, or those of `windowMs`, at most
 * `maxBatchSize` at a time. Equal reads are sent once. Increments of one counter become one write, and
 * each caller still gets its own running total. Calls on one key keep their order. A failed call fails no other.
 *
 * @example
 * const batched = store.with(batching());
 * const [a, b] = await Promise.all([batched.get("a"), batched.get("b")]); // one request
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

/** The calls of one tick. */
interface Batch {
  readonly jobs: BatchedJob[];
  /** Shared by all batches: how many calls have succeeded. */
  readonly tally: { successes: number };
  /** When it became due, and the tally by then. */
  dueAt: number;
  successesBefore: number;
}

class BatchedJob extends Job<AnyCommand> {
  readonly #batch: Batch;

  constructor(call: AnyCall, batch: Batch, receiver: Receiver | undefined) {
    super(call, receiver);
    this.#batch = batch;
  }

  /** The call to send on. The wait behind an earlier call counts against its deadline, unless calls succeeded meanwhile. */
  afterWaiting(): AnyCall {
    const { dueAt, tally, successesBefore } = this.#batch;
    return tally.successes > successesBefore ? this.call : { ...this.call, since: this.call.since ?? dueAt };
  }

  override resolve(result: unknown): void {
    this.#batch.tally.successes++;
    super.resolve(result);
  }
}

function createBatcher(inner: Backend, maxBatchSize: number, windowMs: number): Backend {
  const clock = clockOf(inner.source);
  const tally = { successes: 0 };
  let open: Batch | undefined;
  let isDispatching = false;
  const scheduler = new Scheduler<BatchedJob>({
    clock,
    capacity: maxBatchSize,
    send: (jobs): void => send(inner, isDispatching ? jobs : jobs.map(late), false),
  });

  function dispatch(batch: Batch): void {
    open = undefined;
    // Our own adapters keep the order of calls, and join those that had to wait.
    if (directOf(inner) && maxBatchSize === Infinity) {
      send(inner, unsettled(batch.jobs.splice(0)), true);
      return;
    }
    batch.dueAt = clock.elapsed();
    batch.successesBefore = tally.successes;
    isDispatching = true;
    scheduler.submit(batch.jobs.splice(0));
    isDispatching = false;
  }

  function openBatch(): Batch {
    const batch = { jobs: [], tally, dueAt: 0, successesBefore: 0 };
    if (windowMs > 0) clock.after(windowMs, () => dispatch(batch));
    else clock.defer(() => dispatch(batch));
    return batch;
  }

  return {
    ...inner,
    run: runOf((calls, receivers) =>
      calls.map((call, index) => {
        open ??= openBatch();
        const job = new BatchedJob(call, open, receivers?.[index]);
        open.jobs.push(job);
        return job;
      }),
    ),
  };
}

/** A job that stands in for one that had to wait. */
function late(job: BatchedJob): Job<AnyCommand> {
  const standIn = new Job(job.afterWaiting());
  job.follow(standIn.promise);
  return standIn;
}

/** `mayWait` is whether earlier calls on their data may still be unsettled. */
function send(inner: Backend, jobs: readonly Job<AnyCommand>[], mayWait: boolean): void {
  if (areUnrelated(jobs)) {
    const calls = jobs.map((job) => job.call);
    // A job that is handed on must stop minding its signal, which only `forward` sees to.
    const direct = calls.some((call) => call.context.signal) ? undefined : directOf(inner);
    if (direct) direct(calls, jobs);
    else forward(jobs, (left) => runSafely(inner, left));
    return;
  }
  const merged = merge(jobs, mayWait);
  const results = runSafely(
    inner,
    merged.map(({ call }) => call),
  );
  for (const [index, each] of merged.entries()) settle(each, results[index] as Promise<unknown>);
}
