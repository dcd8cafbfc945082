import { onAbort } from "./abort.js";
import { type Clock, systemClock } from "./clock.js";

/** The wait after the given number of failures: exponential, with full jitter. */
export function backoffMs(failures: number, baseMs: number, maxMs: number): number {
  return backoffOn(systemClock, failures, baseMs, maxMs);
}

/** As `backoffMs`, with this clock's randomness. */
export function backoffOn(clock: Clock, failures: number, baseMs: number, maxMs: number): number {
  return clock.random() * Math.min(maxMs, baseMs * 2 ** Math.min(failures - 1, 30));
}

/** Resolves after `ms`, or as soon as the signal aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return sleepOn(systemClock, ms, signal);
}

/** As `sleep`, by this clock. `onAsleep` is given a function that ends the wait early. */
export function sleepOn(
  clock: Clock,
  ms: number,
  signal?: AbortSignal,
  onAsleep?: (wake: () => void) => void,
): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancelTimer();
      stopListening?.();
      resolve();
    };
    const cancelTimer = clock.after(ms, wake);
    const stopListening = signal && onAbort(signal, wake);
    onAsleep?.(wake);
  });
}
