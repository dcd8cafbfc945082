import type { RecordRead, ResultOf } from "../commands.js";
import type { Held } from "./held.js";

/** Answers a read from what its key holds. */
export function readRecord(read: RecordRead, held: Held | undefined, now: () => number): ResultOf<RecordRead> {
  switch (read.op) {
    case "get":
      return held?.type === "value" ? held.value : undefined;
    case "exists":
      return held !== undefined;
    case "ttl":
      return held && Math.max(1, Math.ceil((held.expiresAt ?? Infinity) - now()));
    case "sMembers":
      return held?.type === "set" ? [...held.members] : [];
    case "sIsMember":
      return held?.type === "set" && held.members.has(read.member);
    case "hGet":
      return held?.type === "hash" ? held.fields.get(read.field) : undefined;
    case "hGetAll":
      return held?.type === "hash" ? [...held.fields] : [];
  }
}
