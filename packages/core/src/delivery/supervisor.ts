import type { Call } from "../commands/backend.js";
import { refusal } from "../data/errors.js";
import { type Patience, type Policy, policyOf } from "./patience.js";
import { PatientJob } from "./patient-job.js";

/** Deadlines that lie this close together are met by one sweep. */
const SWEEP_GAP_MS = 10;
/** The longest that a settled job is kept, with its values. */
const KEEP_MS = 1_000;

/**
 * Turns an adapter's calls into jobs, and sees that each one settles by its deadline. One timer
 * serves them all, and settled jobs are forgotten in bulk, so a call pays for neither.
 */
export class Supervisor {
  readonly policy: Policy;
  #jobs: PatientJob[] = [];
  #pruneAtLength = 0;
  #timer: NodeJS.Timeout | undefined;
  #sweepAt = Infinity;
  #closing: Promise<void> | undefined;

  constructor(patience: Patience) {
    this.policy = policyOf(patience);
  }

  /** A job for each call. Some may have settled already. */
  start(calls: readonly Call[]): PatientJob[] {
    while (this.#jobs.at(-1)?.settled) this.#jobs.pop();
    if (this.#jobs.length > this.#pruneAtLength) this.#prune();
    const now = performance.now();
    return calls.map((call) => {
      const job = new PatientJob(call, this.policy, now);
      this.#jobs.push(job);
      if (this.#closing) job.reject(refusal("CLOSED"));
      else if (job.deadline <= now) job.giveUp(true);
      else if (job.deadline < this.#sweepAt) this.#arm(job.deadline, now);
      return job;
    });
  }

  /** Refuses new calls, waits for the others, then calls `free` once. */
  close(free: () => void | Promise<void>): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#jobs.map((job) => job.promise)).then(() => {
      clearTimeout(this.#timer);
      this.#jobs = [];
      return free();
    });
    return this.#closing;
  }

  #prune(): void {
    this.#jobs = this.#jobs.filter((job) => !job.settled);
    this.#pruneAtLength = 2 * this.#jobs.length + 32;
  }

  #arm(deadline: number, now: number): void {
    clearTimeout(this.#timer);
    this.#sweepAt = Math.min(deadline, now + KEEP_MS);
    // An unsettled job waits on a socket or a backoff, and that keeps the process alive.
    this.#timer = setTimeout(() => this.#sweep(), Math.ceil(this.#sweepAt - now)).unref();
  }

  #sweep(): void {
    const now = performance.now();
    let next = Infinity;
    // The Store makes each caller an error of its own. Stack traces here would only make a mass timeout late.
    const { stackTraceLimit } = Error;
    Reflect.set(Error, "stackTraceLimit", 0);
    for (const job of this.#jobs) {
      if (job.settled) continue;
      if (job.deadline <= now) job.giveUp(true);
      else next = Math.min(next, job.deadline);
    }
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
    this.#prune();
    this.#sweepAt = Infinity;
    if (this.#jobs.length > 0) this.#arm(Math.max(next, now + SWEEP_GAP_MS), now);
  }
}
