import { runningTotals } from "../../data/counter.js";
import { atStep, refusal } from "../../data/errors.js";
import { type Stored, sameStored } from "../../data/stored.js";
import type { AnyRecordWrite, AnyStep, Failure, RecordWrite, ResultOf, Step, Verdict } from "../commands.js";
import type { Held } from "./held.js";
import { partsOf } from "./parts.js";

/** Whether a condition held, and what stood in its way if not. */
export function verdict(ok: boolean, current?: Stored): Verdict {
  return ok ? { ok } : { ok, current };
}

/** Whether a result says that the write's condition failed. */
export function isDenied(result: unknown): result is Extract<Verdict, { ok: false }> {
  return (result as Verdict | undefined)?.ok === false;
}

/** The result that a write has on what its key holds, or the error that it throws. Changes nothing. */
export function judgeWrite(write: RecordWrite, held: Held | undefined): ResultOf<RecordWrite> {
  switch (write.op) {
    case "set":
    case "discard":
      return undefined;
    case "delete":
    case "expire":
      return verdict(held !== undefined);
    case "check":
    case "swap": {
      const current = ofType("value", held)?.value;
      return verdict(write.expected === true ? current !== undefined : sameStored(write.expected, current), current);
    }
    case "incrBy":
      return runningTotals(ofType("value", held)?.value, write.amounts);
    case "hIncrBy":
      return runningTotals(ofType("hash", held)?.fields.get(write.field), write.amounts);
    case "hSetNX": {
      const current = ofType("hash", held)?.fields.get(write.field);
      return verdict(current === undefined, current);
    }
    case "sAdd":
    case "sRem":
      ofType("set", held);
      return undefined;
    case "hSet":
    case "hDel":
      ofType("hash", held);
      return undefined;
  }
}

/** As `judgeWrite`, with the later commands. */
export function judgeRecord(write: AnyRecordWrite, held: Held | undefined): ResultOf<AnyRecordWrite> {
  switch (write.op) {
    case "getAndDelete":
      return ofType("value", held)?.value;
    case "sAddNX":
      return verdict(!ofType("set", held)?.members.has(write.member));
    case "sRemXX":
      return verdict(ofType("set", held)?.members.has(write.member) ?? false);
    case "hEdit":
      for (const part of partsOf(write)) judgeWrite(part, held);
      return undefined;
    default:
      return judgeWrite(write, held);
  }
}

/** Every failed condition of an atomic write. The earliest step that throws wins over them all. */
export function judgeSteps<S extends AnyStep = Step>(
  steps: readonly S[],
  judge: (step: S, index: number) => unknown,
): Failure[] {
  return steps.flatMap((step, index) => {
    try {
      const result = judge(step, index);
      return isDenied(result) ? [{ index, current: result.current }] : [];
    } catch (error) {
      throw atStep(error, index);
    }
  });
}

/** What the key holds, which must be nothing or of this type. */
export function ofType<T extends Held["type"]>(
  type: T,
  held: Held | undefined,
): Extract<Held, { type: T }> | undefined {
  if (held !== undefined && held.type !== type) throw refusal("WRONG_TYPE");
  return held as Extract<Held, { type: T }> | undefined;
}
