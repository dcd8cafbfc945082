interface Waiting {
  readonly listeners: Set<() => void>;
  readonly tellAll: () => void;
}

const waitingBySignal = new WeakMap<AbortSignal, Waiting>();

/**
 * Calls `listener` when the signal aborts, and returns a function that cancels this. Any number of
 * calls share one event listener, so Node does not warn of a leak.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  const { listeners, tellAll } = waitingBySignal.get(signal) ?? createWaiting(signal);
  if (listeners.size === 0) signal.addEventListener("abort", tellAll);
  listeners.add(listener);
  return (): void => {
    // Node keeps a signal from AbortSignal.any alive for as long as it has a listener.
    if (listeners.delete(listener) && listeners.size === 0) signal.removeEventListener("abort", tellAll);
  };
}

function createWaiting(signal: AbortSignal): Waiting {
  const listeners = new Set<() => void>();
  const tellAll = (): void => {
    for (const listener of listeners) listener();
  };
  waitingBySignal.set(signal, { listeners, tellAll });
  return { listeners, tellAll };
}
