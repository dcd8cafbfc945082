import type { AnyCall, Observer, Request } from "./backend.js";

/** Whether anyone wants to hear of a request made for these calls. */
export function isObserved(calls: readonly AnyCall[]): boolean {
  return calls.some((call) => call.context.observers !== undefined);
}

/** The observers of something done once for several calls, each of which owns an equal part. */
export function sharedObservers(calls: readonly AnyCall[]): ReadonlyMap<Observer, number> | undefined {
  if (!isObserved(calls)) return undefined;
  const sums = new Map<Observer, number>();
  for (const { context } of calls) {
    for (const [observer, share] of context.observers ?? []) sums.set(observer, (sums.get(observer) ?? 0) + share);
  }
  return new Map(Array.from(sums, ([observer, sum]) => [observer, sum / calls.length]));
}

/** Tells the observers of `calls` about a request that served them. */
export function reportRequest(calls: readonly AnyCall[], request: Request): void {
  for (const [observer, share] of sharedObservers(calls) ?? []) {
    try {
      observer(request, share);
    } catch {
      // A broken observer must not turn an applied write into a failed one.
    }
  }
}
