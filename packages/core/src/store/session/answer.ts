import type { AnyCall, Origin } from "../../commands/backend.js";
import type { Direct, Receiver } from "../../commands/direct.js";
import type { KvError } from "../../data/errors.js";
import { Deferred } from "../../delivery/deferred.js";
import { explain } from "./explain.js";
import type { Lifecycle } from "./lifecycle.js";

/** Turns the outcome of a method's one command into what the program sees. `close` waits for it. */
export class Answer<T> implements Receiver {
  readonly #lifecycle: Lifecycle;
  readonly #origin: Origin;
  readonly #finish: (result: never) => T;
  #deferred: Deferred<T> | undefined;

  constructor(lifecycle: Lifecycle, origin: Origin, finish: (result: never) => T) {
    this.#lifecycle = lifecycle;
    this.#origin = origin;
    this.#finish = finish;
    lifecycle.enter();
  }

  /** Waits for a backend's promise. `refine` can add to its error. */
  after(sent: Promise<unknown>, refine?: (error: unknown) => unknown): Promise<T> {
    return sent.then(
      (result) => this.#valueOf(result),
      (error: unknown) => {
        throw this.#errorOf(refine ? refine(error) : error);
      },
    );
  }

  /** Sends the call, and receives its outcome itself. */
  through(direct: Direct, call: AnyCall): Promise<T> {
    const deferred = new Deferred<T>();
    this.#deferred = deferred;
    direct(listOf(call), listOf(this));
    return deferred.promise;
  }

  resolve(result: unknown): void {
    const deferred = this.#take();
    try {
      deferred?.resolve(this.#valueOf(result));
    } catch (error) {
      deferred?.reject(error);
    }
  }

  reject(error: unknown): void {
    this.#take()?.reject(this.#errorOf(error));
  }

  /** Only the first outcome counts. */
  #take(): Deferred<T> | undefined {
    const deferred = this.#deferred;
    this.#deferred = undefined;
    return deferred;
  }

  #valueOf(result: unknown): T {
    this.#lifecycle.leave();
    try {
      return this.#finish(result as never);
    } catch (error) {
      throw explain(error, this.#origin);
    }
  }

  #errorOf(error: unknown): KvError {
    this.#lifecycle.leave();
    return explain(error, this.#origin);
  }
}

/**
 * After a burst of calls, V8 would make an array literal in its old generation. There it would keep each
 * settled call alive until a full collection, which doubles a call's cost.
 */
function listOf<T>(...items: T[]): T[] {
  return items;
}
