// The scheduler, in the two forms that adapters outside this repository use.

import type { AnyCommand } from "../commands/commands.js";
import { systemClock } from "./clock.js";
import type { Job } from "./job.js";
import { Scheduler } from "./scheduler.js";

/**
 * Keeps jobs on one key in order across sends. A job waits while an earlier send has a job on its
 * data in flight, unless both only read. Those that waited leave together, in order.
 */
export class KeyOrder<J extends Job<AnyCommand>> {
  readonly #scheduler: Scheduler<J>;

  /** `send` gets at most `groupSize` jobs, must keep their order, and must settle them all. */
  constructor(send: (jobs: readonly J[]) => void, groupSize = Infinity) {
    this.#scheduler = new Scheduler({ clock: systemClock, send, capacity: groupSize });
  }

  /** Sends the jobs that are free to go, and holds the others until they are. */
  submit(jobs: readonly J[]): void {
    this.#scheduler.submit(jobs);
  }
}

/**
 * Starts jobs wave by wave, each once the earlier jobs on its data have settled. Within a wave order
 * does not matter. Jobs that become free in one tick start as one wave, well within `graceMs`.
 */
export function inTurn<J extends Job<AnyCommand>>(
  jobs: readonly J[],
  _graceMs: number,
  start: (wave: readonly J[]) => void,
): void {
  new Scheduler({ clock: systemClock, send: start, unitOf: () => undefined }).submit(jobs);
}
