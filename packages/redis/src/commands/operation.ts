import { Library } from "../lua/script.js";
import type { Arg } from "../transport/resp.js";

/** Gives the result of the job at `index` among those that a reply serves. */
export type Reader = (reply: unknown, index: number) => unknown;

/** A command in Redis's terms: one of Redis's own, which can go alone or in a script, or a function of our Lua. */
export interface Operation {
  readonly name: string;
  readonly library: Library;
  readonly keys: readonly Arg[];
  /** What follows the keys. MSET has a value for each. */
  readonly args: readonly Arg[];
  readonly read: Reader;
  /** For a read, the reply that WRONGTYPE stands for. */
  readonly onOtherType: unknown;
}

export function native(name: string, key: Arg, args: readonly Arg[], read: Reader, onOtherType?: unknown): Operation {
  return { name, library: Library.none, keys: [key], args, read, onOtherType };
}

/** A command of Redis's own on several keys. */
export function nativeMany(name: string, keys: readonly Arg[], args: readonly Arg[], read: Reader): Operation {
  return { name, library: Library.none, keys, args, read, onOtherType: undefined };
}

export function scripted(
  name: string,
  keys: readonly Arg[],
  args: readonly Arg[],
  read: Reader,
  library: Library = Library.whole,
): Operation {
  return { name, library, keys, args, read, onOtherType: undefined };
}
