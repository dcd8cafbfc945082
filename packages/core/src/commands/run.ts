import type { AnyCall, Backend, Call } from "./backend.js";

/** Runs calls on a backend that somebody else wrote. If it throws or miscounts, each call rejects, and none hangs. */
export function runSafely(backend: Backend, calls: readonly AnyCall[]): Promise<unknown>[] {
  try {
    // Later commands are sent only where the adapter claims them.
    const results = backend.run(calls as readonly Call[]);
    if (results?.length === calls.length && typeof results[0]?.then === "function") return results;
    throw new TypeError("A backend's run must return an array with a promise for each call, so it cannot be async");
  } catch (error) {
    return calls.map(() => Promise.reject(error));
  }
}
