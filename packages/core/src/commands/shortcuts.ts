// Our own backends hang a quicker way on their `run`. A decorator that replaces or wraps `run` gets every call.

import type { AnyCall, Backend, Context } from "./backend.js";
import type { AnyCommand } from "./commands.js";

/** Says that a command has to go through `run` after all. */
export const NOT_AT_ONCE: unique symbol = Symbol("not at once");

/** Gives a command's result at once, or throws, or gives `NOT_AT_ONCE`. */
type Immediate = (command: AnyCommand, context: Context) => unknown;

/** Hears how a call ends, in place of a promise. */
export interface Receiver {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** As `run`, but each call's outcome goes to its receiver, perhaps at once. It never throws. */
export type Direct = (calls: readonly AnyCall[], receivers: readonly Receiver[]) => void;

/** Makes a job of each call. A job has a promise unless it is given a receiver. */
type Start = (calls: readonly AnyCall[], receivers?: readonly Receiver[]) => readonly { promise: Promise<unknown> }[];

interface Shortcuts {
  /** The function that they stand for. A spy or a Proxy shows the properties of what it wraps, but is not that. */
  readonly run: Backend["run"];
  readonly immediate: Immediate | undefined;
  readonly direct: Direct | undefined;
}

const SHORTCUTS = Symbol("polykv.shortcuts");

/** Marks a `run` as one that can often answer without waiting, so that a Store can spare a call its promises. */
export function withImmediate<Run extends Backend["run"]>(run: Run, immediate: Immediate): Run {
  return Object.assign(run, { [SHORTCUTS]: { run, immediate, direct: undefined } });
}

/** The `run` of a backend that works in jobs. With its `Direct`, a call costs one promise, and not one for each layer. */
export function runOf(start: Start): (calls: readonly AnyCall[]) => Promise<unknown>[] {
  const run = (calls: readonly AnyCall[]): Promise<unknown>[] => start(calls).map((job) => job.promise);
  const direct: Direct = (calls, receivers) => {
    try {
      start(calls, receivers);
    } catch (error) {
      for (const receiver of receivers) receiver.reject(error);
    }
  };
  return Object.assign(run, { [SHORTCUTS]: { run, immediate: undefined, direct } });
}

/** A backend's way to answer at once, if it has one, and no signal or observer needs to see the call. */
export function immediateOf({ run, context }: Backend): Immediate | undefined {
  return context.signal || context.observers ? undefined : shortcutsOf(run)?.immediate;
}

/** A backend's way to answer without a promise, if it has one. */
export function directOf({ run }: Backend): Direct | undefined {
  return shortcutsOf(run)?.direct;
}

function shortcutsOf(run: Backend["run"]): Shortcuts | undefined {
  const shortcuts = (run as { [SHORTCUTS]?: Shortcuts })[SHORTCUTS];
  return shortcuts?.run === run ? shortcuts : undefined;
}
