import type { Backend, Context } from "./backend.js";
import type { AnyCommand } from "./commands.js";

/** Says that a command has to go through `run` after all. */
export const NOT_AT_ONCE: unique symbol = Symbol("not at once");

/** Gives a command's result at once, or throws, or gives `NOT_AT_ONCE`. */
export type Immediate = (command: AnyCommand, context: Context) => unknown;

const IMMEDIATE = Symbol("polykv.immediate");

/**
 * Marks a `run` as one that can often answer without waiting, so that a Store can spare a call its promises.
 * The mark is on the function, and so a decorator that replaces `run` drops it.
 */
export function withImmediate<Run extends Backend["run"]>(run: Run, immediate: Immediate): Run {
  return Object.assign(run, { [IMMEDIATE]: immediate });
}

/** The way around a backend's `run`, if it has one, and no signal or observer needs to see the call. */
export function immediateOf({ run, context }: Backend): Immediate | undefined {
  return context.signal || context.observers ? undefined : (run as { [IMMEDIATE]?: Immediate })[IMMEDIATE];
}
