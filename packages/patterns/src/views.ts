import type { Store } from "@polykv/core";
import type { Context } from "@polykv/core/backend";

/** A view whose reads are strong, and which no cache answers. */
export function latest(store: Store): Store {
  return withContext(store, { consistency: "latest" });
}

/** A view for giving up a claim, which others wait for even if this caller has aborted. */
export function unabortable(store: Store): Store {
  return withContext(store, { signal: undefined });
}

function withContext(store: Store, changes: Context): Store {
  return store.with((inner) => ({ ...inner, context: { ...inner.context, ...changes } }));
}
