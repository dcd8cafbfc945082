import type { Backend, Call } from "../backend/backend.js";
import { Job } from "../delivery/job.js";
import { dispatch } from "./dispatch.js";

type Stage = { readonly backend: Backend; readonly jobs: Job[] } | (() => Promise<unknown>);

/** Holds the calls of a `batch` while it is being described, then runs them as if one by one. */
export class BatchQueue {
  /** Whether calls are still being gathered. */
  open = true;
  readonly #stages: Stage[] = [];

  /** Queues calls that can share a run with their neighbours. */
  together(backend: Backend, calls: readonly Call[]): Promise<unknown>[] {
    let stage = this.#stages.at(-1);
    if (typeof stage !== "object" || stage.backend !== backend) {
      stage = { backend, jobs: [] };
      this.#stages.push(stage);
    }
    const jobs = calls.map((call) => new Job(call));
    for (const job of jobs) stage.jobs.push(job);
    return jobs.map((job) => job.promise);
  }

  /** Queues a method of several steps, which waits for the calls before it and holds up those behind it. */
  alone<T>(start: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      this.#stages.push(() => {
        const result = start();
        resolve(result);
        return result;
      });
    });
  }

  /** Runs what was queued, and resolves once it has all settled. */
  async flush(): Promise<void> {
    this.open = false;
    for (const stage of this.#stages) {
      await Promise.allSettled(typeof stage === "function" ? [stage()] : send(stage.backend, stage.jobs));
    }
  }
}

function send(backend: Backend, queued: readonly Job[]): Promise<unknown>[] {
  const jobs = queued.filter((job) => !job.settled);
  if (jobs.length === 0) return [];
  const results = dispatch(
    backend,
    jobs.map((job) => job.call),
  );
  for (const [index, job] of jobs.entries()) job.follow(results[index] as Promise<unknown>);
  return results;
}
