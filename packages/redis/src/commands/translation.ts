import type { Arg } from "../connection.js";
import type { Script } from "../lua/script.js";

/** Gives the result of the job at `index` among those that a reply serves. */
export type Reader = (reply: unknown, index: number) => unknown;

/** A command in Redis's terms. */
export interface Translation {
  readonly name: string;
  readonly script: Script | undefined;
  /** For a script, what follows its source or hash. */
  readonly args: readonly Arg[];
  readonly read: Reader;
  /** For a read, the reply that WRONGTYPE stands for. */
  readonly onOtherType: unknown;
}

export function native(name: string, args: readonly Arg[], read: Reader, onOtherType?: unknown): Translation {
  return { name, script: undefined, args, read, onOtherType };
}

export function scripted(script: Script, keys: readonly Arg[], args: readonly Arg[], read: Reader): Translation {
  return { name: "EVAL", script, args: [String(keys.length), ...keys, ...args], read, onOtherType: undefined };
}
