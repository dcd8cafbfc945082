import { limits } from "../../data/limits.js";
import type { AnyRecordWrite, CommandOf } from "../commands.js";
import { payloadBytes } from "../payload.js";

type Write = AnyRecordWrite;
type HashWrite = CommandOf<"hSet" | "hIncrBy" | "hEdit">;

/** More would not fit in one of DynamoDB's expressions. */
const MOST_INCREMENTED_FIELDS = 16;

/**
 * One write that leaves what these two on one key would leave, one after the other, if there is
 * such a write. Where it throws, one of the two may still succeed alone.
 */
export function combine(earlier: Write, later: Write): Write | undefined {
  if (earlier.op === "incrBy" && later.op === "incrBy") {
    return earlier.ttlMs === later.ttlMs ? { ...later, amounts: earlier.amounts.concat(later.amounts) } : undefined;
  }
  if (earlier.op === "expire" && later.op === "expire") return later;
  if (isSetXX(earlier) && isSetXX(later)) return later.ttlMs === "keep" ? { ...later, ttlMs: earlier.ttlMs } : later;
  if (earlier.op === "sAdd" && later.op === "sAdd") {
    return fitting({ ...later, members: union(earlier.members, later.members), ttlMs: later.ttlMs ?? earlier.ttlMs });
  }
  if (earlier.op === "sRem" && later.op === "sRem") {
    return fitting({ ...later, members: union(earlier.members, later.members) });
  }
  if (earlier.op === "hDel" && later.op === "hDel") {
    return fitting({ ...later, fields: union(earlier.fields, later.fields) });
  }
  return isHashWrite(earlier) && isHashWrite(later) ? combineEdits(toEdit(earlier), toEdit(later)) : undefined;
}

/** Any write that sets or increments fields, in the one form that can do both. */
export function toEdit(write: HashWrite): CommandOf<"hEdit"> {
  if (write.op === "hEdit") return write;
  if (write.op === "hSet") return { ...write, op: "hEdit", increments: [] };
  return { op: "hEdit", key: write.key, fields: [], increments: [[write.field, write.amounts]], ttlMs: undefined };
}

function combineEdits(earlier: CommandOf<"hEdit">, later: CommandOf<"hEdit">): Write | undefined {
  const fields = new Map([...earlier.fields, ...later.fields]);
  const increments = new Map(earlier.increments);
  for (const [field, amounts] of later.increments) increments.set(field, (increments.get(field) ?? []).concat(amounts));
  if (increments.size > MOST_INCREMENTED_FIELDS || [...increments.keys()].some((field) => fields.has(field))) {
    return undefined;
  }
  const common = { key: later.key, fields: [...fields], ttlMs: later.ttlMs ?? earlier.ttlMs };
  return fitting(
    increments.size === 0 ? { op: "hSet", ...common } : { op: "hEdit", ...common, increments: [...increments] },
  );
}

function isSetXX(write: Write): write is CommandOf<"swap"> {
  return write.op === "swap" && write.expected === true && write.value !== undefined;
}

function isHashWrite(write: Write): write is HashWrite {
  return write.op === "hSet" || write.op === "hIncrBy" || write.op === "hEdit";
}

function union(first: readonly string[], second: readonly string[]): string[] {
  return [...new Set([...first, ...second])];
}

/** The write, if it keeps to the limits of a single one. */
function fitting(write: Write): Write | undefined {
  const isShort = !("fields" in write) || write.fields.length <= limits.fieldsPerWrite;
  return isShort && payloadBytes(write) <= limits.recordBytes ? write : undefined;
}
