import type { Call } from "../backend/backend.js";
import { refusal } from "../errors.js";
import { LONGEST_TIMER_MS } from "./backoff.js";
import { type Patience, type Policy, policyOf } from "./patience.js";
import { PatientJob } from "./patient-job.js";

/** Deadlines that lie this close together are met by one sweep. */
const SWEEP_GAP_MS = 10;

/** Turns an adapter's calls into jobs, and sees that each one settles by its deadline. */
export class Supervisor {
  readonly policy: Policy;
  readonly #jobs = new Set<PatientJob>();
  // One timer serves all jobs, which keeps timers off the path of a call.
  #timer: NodeJS.Timeout | undefined;
  #sweepAt = Infinity;
  #closing: Promise<void> | undefined;

  constructor(patience: Patience) {
    this.policy = policyOf(patience);
  }

  /** A job for each call. Some may have settled already. */
  start(calls: readonly Call[]): PatientJob[] {
    const now = performance.now();
    return calls.map((call) => {
      const job = new PatientJob(call, this.policy, now, this.#forget);
      if (this.#closing) job.reject(refusal("CLOSED"));
      else if (job.deadline <= now) job.giveUp(true);
      else if (!job.settled) this.#jobs.add(job);
      if (!job.settled && job.deadline < this.#sweepAt) this.#arm(job.deadline);
      return job;
    });
  }

  /** Refuses new calls, waits for the others, then calls `free` once. */
  close(free: () => void | Promise<void>): Promise<void> {
    this.#closing ??= Promise.allSettled(Array.from(this.#jobs, (job) => job.promise)).then(() => {
      clearTimeout(this.#timer);
      return free();
    });
    return this.#closing;
  }

  readonly #forget = (job: PatientJob): void => {
    this.#jobs.delete(job);
  };

  #arm(at: number): void {
    clearTimeout(this.#timer);
    this.#sweepAt = at;
    const delay = Math.min(Math.max(0, Math.ceil(at - performance.now())), LONGEST_TIMER_MS);
    // An unsettled job waits on a socket or a backoff, and that keeps the process alive.
    this.#timer = setTimeout(() => this.#sweep(), delay).unref();
  }

  #sweep(): void {
    const now = performance.now();
    let next = Infinity;
    for (const job of this.#jobs) {
      if (job.deadline <= now) job.giveUp(true);
      else next = Math.min(next, job.deadline);
    }
    this.#sweepAt = Infinity;
    if (next < Infinity) this.#arm(Math.max(next, now + SWEEP_GAP_MS));
  }
}
