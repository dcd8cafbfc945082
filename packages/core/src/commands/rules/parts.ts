import type { AnyRecordWrite, CommandOf, RecordWrite } from "../commands.js";

/** A write as writes from the first set of commands that, once its condition holds, have the same effect. */
export function partsOf(write: AnyRecordWrite): readonly RecordWrite[] {
  const { key } = write;
  switch (write.op) {
    case "getAndDelete":
      return [{ op: "discard", key }];
    case "sAddNX":
      return [{ op: "sAdd", key: write.key, members: [write.member], ttlMs: write.ttlMs }];
    case "sRemXX":
      return [{ op: "sRem", key: write.key, members: [write.member] }];
    case "hEdit":
      return [
        ...write.increments.map(
          ([field, amounts]): CommandOf<"hIncrBy"> => ({ op: "hIncrBy", key: write.key, field, amounts }),
        ),
        { op: "hSet", key: write.key, fields: write.fields, ttlMs: write.ttlMs },
      ];
    default:
      return [write];
  }
}
