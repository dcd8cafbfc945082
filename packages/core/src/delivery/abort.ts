const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when the signal aborts, and returns a function that cancels this. Any number of
 * calls share one event listener, so Node does not warn of a leak.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  const waiting = listeners.get(signal) ?? listen(signal);
  waiting.add(listener);
  return (): void => void waiting.delete(listener);
}

function listen(signal: AbortSignal): Set<() => void> {
  const waiting = new Set<() => void>();
  listeners.set(signal, waiting);
  signal.addEventListener(
    "abort",
    () => {
      for (const listener of waiting) listener();
    },
    { once: true },
  );
  return waiting;
}
