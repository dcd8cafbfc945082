import type { AnyCall, Backend } from "../../commands/backend.js";
import type { AnyCommand } from "../../commands/commands.js";
import { refusal } from "../../data/errors.js";
import { forward, Job } from "../../delivery/job.js";
import { dispatch } from "./dispatch.js";

/** Calls that travel together, or a method of several steps. */
type Stage =
  | { readonly backend: Backend; readonly jobs: Job<AnyCommand>[] }
  | { start(): Promise<unknown>; reject(error: unknown): void };

/** Holds the calls of a `batch` while it is being described, then runs them as if one by one. */
export class BatchQueue {
  /** Whether calls are still being gathered. */
  open = true;
  /** What the Store's methods returned meanwhile. */
  readonly handedOut: Promise<unknown>[] = [];
  readonly #stages: Stage[] = [];

  /** Queues calls that can share a run with their neighbours. */
  together(backend: Backend, calls: readonly AnyCall[]): Promise<unknown>[] {
    let stage = this.#stages.at(-1);
    if (!stage || !("jobs" in stage) || stage.backend !== backend) {
      stage = { backend, jobs: [] };
      this.#stages.push(stage);
    }
    const jobs = calls.map((call) => new Job(call));
    for (const job of jobs) stage.jobs.push(job);
    return jobs.map((job) => job.promise);
  }

  /** Queues a method of several steps, which waits for the calls before it and holds up those behind it. */
  alone<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#stages.push({ start: () => work().then(resolve, reject), reject });
    });
  }

  /** Runs what was queued, and resolves once it has all settled. */
  async flush(): Promise<void> {
    for (const stage of this.#stages) {
      if ("start" in stage) {
        await stage.start();
      } else {
        forward(stage.jobs, (calls) => dispatch(stage.backend, calls));
        await Promise.allSettled(stage.jobs.map((job) => job.promise));
      }
    }
  }

  /** Fails what was queued, unsent. Nobody holds those promises, so their failure is not reported. */
  cancel(): void {
    for (const promise of this.handedOut) promise.catch(() => {});
    for (const stage of this.#stages)
      for (const each of "jobs" in stage ? stage.jobs : [stage]) each.reject(refusal("ABORTED"));
  }
}
