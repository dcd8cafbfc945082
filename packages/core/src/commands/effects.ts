import type { Command, MemberWrite, Step } from "./commands.js";

/** What running a command again would do. A `repeatable` write ends the same, with the same result. */
const EFFECTS: Record<Command["op"], "read" | "repeatable" | "once"> = {
  get: "read",
  exists: "read",
  ttl: "read",
  sMembers: "read",
  sIsMember: "read",
  hGet: "read",
  hGetAll: "read",
  zScore: "read",
  zRange: "read",
  zCount: "read",
  range: "read",
  scan: "read",
  snapshot: "read",
  set: "repeatable",
  discard: "repeatable",
  sAdd: "repeatable",
  sRem: "repeatable",
  hSet: "repeatable",
  hDel: "repeatable",
  zAdd: "repeatable",
  zRem: "repeatable",
  lock: "repeatable",
  swap: "once",
  delete: "once",
  expire: "once",
  incrBy: "once",
  hSetNX: "once",
  hIncrBy: "once",
  zIncrBy: "once",
  zClear: "once",
  deleteRange: "once",
  atomic: "once",
  lease: "once",
};

/** Whether the command may change something. */
export function isWrite(command: Command): boolean {
  return EFFECTS[command.op] !== "read";
}

/** Whether the command may be sent again after its reply was lost. */
export function isRepeatable(command: Command): boolean {
  return EFFECTS[command.op] !== "once";
}

/** Whether the step writes a sorted-set member, and not a record or ordered value. */
export function isMemberWrite(step: Step): step is MemberWrite {
  return step.op === "zAdd" || step.op === "zAddNX" || step.op === "zRem";
}
