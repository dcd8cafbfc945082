import type { AnyCommand, AnyMemberWrite, AnyStep, MemberWrite, Step } from "./commands.js";

const READS: Record<AnyCommand["op"], boolean> = {
  get: true,
  exists: true,
  ttl: true,
  sMembers: true,
  sIsMember: true,
  hGet: true,
  hGetAll: true,
  zScore: true,
  zRange: true,
  zCount: true,
  range: true,
  scan: true,
  snapshot: true,
  set: false,
  swap: false,
  delete: false,
  discard: false,
  getAndDelete: false,
  expire: false,
  incrBy: false,
  sAdd: false,
  sAddNX: false,
  sRem: false,
  sRemXX: false,
  hSet: false,
  hSetNX: false,
  hIncrBy: false,
  hDel: false,
  zAdd: false,
  zRem: false,
  zSwap: false,
  zIncrBy: false,
  zClear: false,
  zRemove: false,
  deleteRange: false,
  atomic: false,
  lock: false,
  lease: false,
};

const UNCONDITIONAL: ReadonlySet<string> = new Set(["set", "discard", "sAdd", "sRem", "hSet", "hDel", "zAdd", "zRem"]);

/** Whether the command may change something. */
export function isWrite(command: AnyCommand): boolean {
  return !READS[command.op];
}

/**
 * Whether the write has no result, and ends the same if it is applied twice in a row. A repeat
 * still undoes whatever another client wrote in between.
 */
export function isRepeatable(write: AnyCommand | AnyStep): boolean {
  return UNCONDITIONAL.has(write.op);
}

/** Whether the step writes a sorted-set member, and not a record or ordered value. */
export function isMemberWrite(step: Step): step is MemberWrite {
  return writesMember(step);
}

/** As `isMemberWrite`, for any command or step. */
export function writesMember(write: AnyCommand | AnyStep): write is AnyMemberWrite {
  const { op } = write;
  return op === "zAdd" || op === "zAddNX" || op === "zRem" || op === "zSwap" || op === "zIncrBy";
}
