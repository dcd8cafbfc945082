import type { Call } from "../commands/backend.js";
import type { Command } from "../commands/commands.js";
import { isRepeatable } from "../commands/effects.js";
import { KvError } from "../data/errors.js";
import { backoffMs, sleep } from "./backoff.js";
import { Job } from "./job.js";
import type { Policy } from "./patience.js";

/** Why an attempt failed, where another might succeed. */
export interface Fault {
  /** `refused` and `contended` attempts certainly were not applied. A `lost` one may have been. */
  readonly kind: "refused" | "contended" | "lost";
  /** For the message, so free of values and secrets. */
  readonly reason: string;
  readonly cause?: unknown;
}

/** A job in an adapter, under the one retry policy. */
export class PatientJob<C extends Command = Command> extends Job<C> {
  /** By `performance.now()`. */
  readonly deadline: number;
  /** The attempts that failed since the job last made progress. */
  failures = 0;
  readonly #policy: Policy;
  #lastFault: Fault | undefined;

  constructor(call: Call, policy: Policy, startedAt: number) {
    super(call);
    this.deadline = (call.since ?? startedAt) + policy.timeoutMs;
    this.#policy = policy;
  }

  /** Records a failed attempt. Returns whether to try again; if not, the job has settled. */
  retry(fault: Fault, repeatable: boolean = isRepeatable(this.command)): boolean {
    this.answered();
    this.#lastFault = fault;
    if (fault.kind === "lost") this.inDoubt = true;
    if (++this.failures >= this.#policy.attempts || (fault.kind === "lost" && !repeatable)) this.giveUp();
    return !this.settled;
  }

  /** Fails with the last fault, or else as timed out. */
  giveUp(timedOut = false): void {
    const fault = this.#lastFault;
    const late = `no success within ${this.#policy.timeoutMs} ms`;
    const reason = fault && timedOut ? `${late}: ${fault.reason}` : (fault?.reason ?? late);
    const code = fault?.kind === "contended" ? "CONFLICT" : "UNAVAILABLE";
    const advice =
      code === "CONFLICT" ? "try again, or spread the load over more keys" : "check the server, then try again";
    this.abandon(reason, new KvError(code, `${reason}; ${advice}`, { cause: fault?.cause }));
  }

  /** How long to wait before the next attempt. */
  nextDelayMs(): number {
    return backoffMs(this.failures, this.#policy.baseMs, this.#policy.maxMs);
  }
}

/** Waits before the jobs' next attempt. If they all settle meanwhile, it leaves no timer behind. */
export async function backOff(jobs: readonly PatientJob[]): Promise<void> {
  const [first] = jobs;
  if (!first) return;
  const controller = new AbortController();
  let waiting = true;
  void Promise.allSettled(jobs.map((job) => job.promise)).then(() => waiting && controller.abort("settled"));
  await sleep(first.nextDelayMs(), controller.signal);
  waiting = false;
}
