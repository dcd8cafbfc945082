import type { AnyCall, Backend } from "./backend.js";

/** Hears how a call ends, in place of a promise. */
export interface Receiver {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** As a backend's `run`, but each call's outcome goes to its receiver, perhaps at once. It never throws. */
export type Direct = (calls: readonly AnyCall[], receivers: readonly Receiver[]) => void;

const DIRECT = Symbol("polykv.direct");

/** Makes a job of each call. A job has a promise unless it is given a receiver. */
type Start = (calls: readonly AnyCall[], receivers?: readonly Receiver[]) => readonly { promise: Promise<unknown> }[];

/**
 * A backend's `run`, with a twin that makes no promises, so that a call costs one promise and not one for each
 * layer. The twin hangs on the function, and so a decorator that replaces `run` drops it.
 */
export function runOf(start: Start): (calls: readonly AnyCall[]) => Promise<unknown>[] {
  const run = (calls: readonly AnyCall[]): Promise<unknown>[] => start(calls).map((job) => job.promise);
  const direct: Direct = (calls, receivers) => {
    try {
      start(calls, receivers);
    } catch (error) {
      for (const receiver of receivers) receiver.reject(error);
    }
  };
  return Object.assign(run, { [DIRECT]: direct });
}

/** The twin of a backend's `run`, if it has one. */
export function directOf({ run }: Backend): Direct | undefined {
  return (run as { [DIRECT]?: Direct })[DIRECT];
}
