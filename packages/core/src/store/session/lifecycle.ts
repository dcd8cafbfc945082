import type { Backend } from "../../commands/backend.js";
import { refusal } from "../../data/errors.js";

/** Counts the calls in flight in all views of one store, so that `close` can wait for them. */
export class Lifecycle {
  #inFlight = 0;
  #onIdle: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  /** Throws once `close` was called. */
  checkOpen(): void {
    if (this.#closing) throw refusal("CLOSED");
  }

  enter(): void {
    this.#inFlight++;
  }

  leave(): void {
    if (--this.#inFlight === 0) this.#onIdle?.();
  }

  close(backend: Backend): Promise<void> {
    this.#closing ??= new Promise<void>((resolve) => {
      this.#onIdle = resolve;
      if (this.#inFlight === 0) resolve();
    }).then(() => backend.close());
    return this.#closing;
  }
}
