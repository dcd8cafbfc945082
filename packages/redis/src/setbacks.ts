import { Claims, type Fault, isWrite, type PatientJob } from "@polykv/core/backend";

interface Outcome {
  readonly job: PatientJob;
  readonly fault?: Fault;
  readonly result?: unknown;
  /** A later write on the same data has run, or may have. */
  overtaken?: boolean;
}

const OUT_OF_TURN: Fault = { kind: "refused", reason: "an earlier call on the same key had to be sent again" };

/** The outcomes of a pipeline from its first fault on. Decides what can be sent again without changing the order. */
export class Setbacks {
  readonly #outcomes: Outcome[] = [];

  failed(job: PatientJob, fault: Fault): void {
    // Said at once, in case the deadline comes before the rest of the pipeline does.
    if (fault.kind === "lost") job.inDoubt = true;
    this.#outcomes.push({ job, fault });
  }

  succeeded(job: PatientJob, result: unknown): void {
    this.#outcomes.push({ job, result });
    if (isWrite(job.command)) job.resolve(result);
  }

  /** Settles the jobs that are not to be sent again, and returns the others in order. */
  resolve(): PatientJob[] {
    const laterWrites = new Claims();
    for (const outcome of this.#outcomes.toReversed()) {
      const { command } = outcome.job;
      outcome.overtaken = laterWrites.conflict(command) >= 0;
      if (isWrite(command) && (!outcome.fault || outcome.fault.kind === "lost")) laterWrites.add(command, 0);
    }

    const resent = new Claims();
    const again: PatientJob[] = [];
    for (const { job, fault, result, overtaken } of this.#outcomes) {
      // A read that ran ahead of a write that is being sent again has seen too little.
      if (!fault && resent.conflict(job.command) < 0) job.resolve(result);
      if (job.settled || !job.retry(fault ?? OUT_OF_TURN)) continue;
      if (overtaken) {
        job.giveUp();
      } else {
        resent.add(job.command, 0);
        again.push(job);
      }
    }
    return again;
  }
}
