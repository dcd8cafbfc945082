import type { Receiver } from "../commands/shortcuts.js";

let resolveLatest: (result: never) => void;
let rejectLatest: (error: unknown) => void;

/** Shared by all promises, which spares each a closure. */
function capture(resolve: (result: never) => void, reject: (error: unknown) => void): void {
  resolveLatest = resolve;
  rejectLatest = reject;
}

/** A promise and the functions that settle it, as `Promise.withResolvers` gives from Node 22 on. */
export class Deferred<T = unknown> implements Receiver {
  readonly promise: Promise<T> = new Promise<T>(capture);
  readonly resolve: (result: T) => void = resolveLatest as (result: T) => void;
  readonly reject: (error: unknown) => void = rejectLatest;
}
