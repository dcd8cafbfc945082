import type { CommandOf } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { writeStep } from "./atomic.js";
import { native, type Operation } from "./operation.js";
import { isOne, list, nothing, toName, toVerdict } from "./replies.js";

/** Lua cannot hand a command many more arguments than this at once. A step hands them over in slices. */
const MOST_MEMBERS = 3_000;

export function setOperation(
  command: CommandOf<"sMembers" | "sIsMember" | "sAdd" | "sAddNX" | "sRem" | "sRemXX">,
  layout: Layout,
): Operation {
  const key = layout.record(command.key);
  const isPlain =
    !("ttlMs" in command && command.ttlMs !== undefined) &&
    !("members" in command && command.members.length > MOST_MEMBERS);
  switch (command.op) {
    case "sMembers":
      return native("SMEMBERS", key, [], (members) => list(members).map(toName), []);
    case "sIsMember":
      return native("SISMEMBER", key, [command.member], isOne, 0);
    case "sAdd":
    case "sRem":
      return isPlain ? native(command.op.toUpperCase(), key, command.members, nothing) : writeStep(command, layout);
    case "sAddNX":
      return isPlain ? native("SADD", key, [command.member], toVerdict) : writeStep(command, layout);
    case "sRemXX":
      return native("SREM", key, [command.member], toVerdict);
  }
}
