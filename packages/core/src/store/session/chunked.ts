import type { Context } from "../../commands/backend.js";
import type { AnyCommand, ResultOf } from "../../commands/commands.js";
import { chunks } from "../../data/chunks.js";
import { KvError, stoppedPartway } from "../../data/errors.js";
import type { Channel } from "./channel.js";
import { explain } from "./explain.js";

/** The most names or members that one command takes on, so that none blocks a server for long. */
export const PAGE = 1_000;

/** The most commands in one run, so that a bulk call of any size keeps few in flight, and stops soon after a failure. */
export const SLICE = 5_000;

/** Runs commands in slices, and stops after a slice that fails. */
export async function runInSlices<C extends AnyCommand>(
  channel: Channel,
  commands: readonly C[],
  context?: Context,
): Promise<ResultOf<C>[]> {
  if (commands.length <= SLICE) return channel.all(commands, context);
  const results: ResultOf<C>[] = [];
  for (const slice of chunks(commands, SLICE)) results.push(...(await channel.all(slice, context)));
  return results;
}

/** For a write that is not atomic: once a piece is applied, its failure must not say that nothing was. */
export async function chunked<T>(channel: Channel, pieces: Promise<T>): Promise<T> {
  try {
    return await pieces;
  } catch (error) {
    if (!channel.hasWritten || !(error instanceof KvError)) throw error;
    const partway = stoppedPartway(error);
    // An error with a new code has a new message too, which does not name the call yet.
    throw partway.code === error.code ? partway : explain(partway, channel.origin);
  }
}
