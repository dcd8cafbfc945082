import { type Decorator, KvError } from "@polykv/core";

/**
 * After the signal, reads and unsent writes throw ABORTED; a write in flight throws UNCERTAIN.
 *
 * @example
 * const brief = store.with(abortable(AbortSignal.timeout(500)));
 */
export function abortable(signal: AbortSignal): Decorator {
  // By shape, as jsdom and Node each have a class of their own.
  if (typeof signal?.aborted !== "boolean" || typeof signal.addEventListener !== "function")
    throw new KvError("INVALID_ARGUMENT", "abortable: pass an AbortSignal, such as controller.signal");
  return (inner) => {
    const earlier = inner.context.signal;
    return { ...inner, context: { ...inner.context, signal: earlier ? either(earlier, signal) : signal } };
  };
}

function either(first: AbortSignal, second: AbortSignal): AbortSignal {
  if (AbortSignal.any) return AbortSignal.any([first, second]);
  // Older versions of jsdom lack it.
  const controller = new AbortController();
  for (const signal of [first, second]) {
    if (signal.aborted) controller.abort(signal.reason);
    signal.addEventListener("abort", () => controller.abort(signal.reason), { once: true });
  }
  return controller.signal;
}
