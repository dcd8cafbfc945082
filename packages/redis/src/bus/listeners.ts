import type { InvalidationListener, Touch } from "@polykv/core/backend";

/** A bus's listeners, held weakly so that a cache made for one request can be freed. */
export class Listeners {
  readonly #all = new Set<WeakRef<InvalidationListener>>();
  readonly #registry = new FinalizationRegistry<WeakRef<InvalidationListener>>((weak) => this.#all.delete(weak));

  add(listener: InvalidationListener): void {
    const weak = new WeakRef(listener);
    this.#all.add(weak);
    this.#registry.register(listener, weak);
  }

  tell(touches: readonly Touch[] | undefined, except?: InvalidationListener): void {
    for (const weak of this.#all) {
      const listener = weak.deref();
      if (listener !== except) listener?.(touches);
    }
  }
}
