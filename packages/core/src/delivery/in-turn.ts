import { groupId, touches } from "../commands/touches.js";
import type { Job } from "./job.js";
import { waves } from "./waves.js";

/**
 * Starts jobs wave by wave, each once the earlier waves' jobs on its keys have settled. A wave starts
 * as one, to share requests, but waits only `graceMs` for stragglers, so a slow key fails no other.
 */
export function inTurn<J extends Job>(jobs: readonly J[], graceMs: number, start: (wave: readonly J[]) => void): void {
  const [first = [], ...rest] = waves(jobs);
  start(first);
  // For each key, settles once the jobs on it in the waves so far have.
  const earlier = new Map<string, Promise<unknown>>();
  let previous = first;
  for (const wave of rest) {
    for (const job of previous)
      for (const key of keysOf(job)) earlier.set(key, Promise.allSettled([earlier.get(key), job.promise]));
    const arrive = gatherer(wave.length, graceMs, start);
    for (const job of wave) void Promise.all(keysOf(job).map((key) => earlier.get(key))).then(() => arrive(job));
    previous = wave;
  }
}

function keysOf(job: Job): string[] {
  return touches(job.command).map(groupId);
}

function gatherer<J>(expected: number, graceMs: number, start: (ready: readonly J[]) => void): (job: J) => void {
  const ready: J[] = [];
  let timer: NodeJS.Timeout | undefined;
  const release = (): void => {
    clearTimeout(timer);
    timer = undefined;
    start(ready.splice(0));
  };
  return (job: J): void => {
    ready.push(job);
    if (--expected === 0) release();
    else timer ??= setTimeout(release, graceMs);
  };
}
