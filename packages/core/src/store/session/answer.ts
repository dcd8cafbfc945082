import type { AnyCall, Origin } from "../../commands/backend.js";
import type { Direct, Receiver } from "../../commands/shortcuts.js";
import { Deferred } from "../../delivery/deferred.js";
import { explain } from "./explain.js";
import type { Lifecycle } from "./lifecycle.js";

/** Turns the outcome of a method's one command into what the program sees. `close` waits for it. */
export class Answer<T> implements Receiver {
  readonly #lifecycle: Lifecycle;
  readonly #origin: Origin;
  readonly #finish: (result: never) => T;
  /** Cleared by the first outcome, as only that counts. */
  #deferred: Deferred<T | Promise<T>> | undefined;

  constructor(lifecycle: Lifecycle, origin: Origin, finish: (result: never) => T) {
    this.#lifecycle = lifecycle;
    this.#origin = origin;
    this.#finish = finish;
    lifecycle.enter();
  }

  /** Waits for a backend's promise. `refine` can add to its error. */
  after(sent: Promise<unknown>, refine?: (error: unknown) => unknown): Promise<T> {
    return sent.then(
      (result) => {
        try {
          return this.#succeed(result);
        } catch (error) {
          return this.#fail(error);
        }
      },
      (error: unknown) => this.#fail(refine ? refine(error) : error),
    );
  }

  /** Sends the call, and receives its outcome itself. */
  through(direct: Direct, call: AnyCall): Promise<T> {
    const deferred = new Deferred<T | Promise<T>>();
    this.#deferred = deferred;
    direct(listOf(call), listOf(this));
    return deferred.promise as Promise<T>;
  }

  resolve(result: unknown): void {
    try {
      this.#deferred?.resolve(this.#succeed(result));
      this.#deferred = undefined;
    } catch (error) {
      this.reject(error);
    }
  }

  reject(error: unknown): void {
    this.#deferred?.resolve(this.#failSoon(error));
    this.#deferred = undefined;
  }

  #succeed(result: unknown): T {
    const value = this.#finish(result as never);
    this.#lifecycle.leave();
    return value;
  }

  #fail(error: unknown): never {
    this.#lifecycle.leave();
    throw explain(error, this.#origin);
  }

  /** After two turns the caller's promise follows this one, and only then does an error's stack name the caller. */
  #failSoon(error: unknown): Promise<never> {
    return Promise.resolve()
      .then()
      .then(() => this.#fail(error));
  }
}

/**
 * After a burst of calls, V8 would make an array literal in its old generation. There it would keep each
 * settled call alive until a full collection, which doubles a call's cost.
 */
function listOf<T>(...items: T[]): T[] {
  return items;
}
