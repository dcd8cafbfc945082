import { type Decorator, KvError } from "@polykv/core";

/** After the signal, reads and unsent writes throw ABORTED; a write in flight throws UNCERTAIN. */
export function abortable(signal: AbortSignal): Decorator {
  if (!(signal instanceof AbortSignal))
    throw new KvError("INVALID_ARGUMENT", "abortable: pass an AbortSignal, such as controller.signal");
  return (inner) => {
    const earlier = inner.context.signal;
    return { ...inner, context: { ...inner.context, signal: earlier ? AbortSignal.any([earlier, signal]) : signal } };
  };
}
