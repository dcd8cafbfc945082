import type { Backend } from "./backend.js";
import type { AnyCommand } from "./commands.js";

/** Gives a command's result at once, or throws. */
export type Immediate = (command: AnyCommand) => unknown;

const IMMEDIATE = Symbol("polykv.immediate");

/**
 * Marks an adapter's `run` as one that never waits, so that a Store can spare a call its promises.
 * The mark is on the function, and so a decorator that replaces `run` drops it.
 */
export function withImmediate<Run extends Backend["run"]>(run: Run, immediate: Immediate): Run {
  return Object.assign(run, { [IMMEDIATE]: immediate });
}

/** The way around a backend's `run`, if it has one, and no signal or observer needs to see the call. */
export function immediateOf({ run, context }: Backend): Immediate | undefined {
  return context.signal || context.observers ? undefined : (run as { [IMMEDIATE]?: Immediate })[IMMEDIATE];
}
