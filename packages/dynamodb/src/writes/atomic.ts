import { randomUUID } from "node:crypto";
import type {
  CancellationReason,
  TransactionCanceledException,
  TransactWriteItem,
  TransactWriteItemsInput,
} from "@aws-sdk/client-dynamodb";
import { KvError } from "@polykv/core";
import {
  type CommandOf,
  type Failure,
  groupBy,
  isMemberWrite,
  itemId,
  judgeSteps,
  judgeWrite,
  type PatientJob,
  type Step,
  touchOf,
  verdict,
} from "@polykv/core/backend";
import { cancellation, isPassing } from "../errors.js";
import { toInput } from "../expressions/action.js";
import { all } from "../expressions/conditions.js";
import { itemKey } from "../items/keys.js";
import { toHeld } from "../items/records.js";
import type { Table } from "../table.js";
import { actionOf, type Seen } from "./actions.js";
import { pace } from "./perform.js";
import { holds } from "./states.js";

const DENIED = "ConditionalCheckFailed";
/** DynamoDB honours a token for ten minutes. */
const TOKEN_MS = 9 * 60_000;

/** One TransactWriteItems, and another where expired or emptied items have to be replaced. */
export async function writeAtomically(table: Table, job: PatientJob<CommandOf<"atomic">>): Promise<Failure[]> {
  const { steps } = job.command;
  // DynamoDB takes one action for an item, so a check joins the write on its key.
  const items = [...groupBy(steps, itemId)];
  const seen = new Map<string, Seen>();
  for (let attempts = 1; ; attempts++) {
    const cancelled = await transact(table, job, (now) =>
      items.map(([id, own]) => toPart(table.name, own, now, seen.get(id))),
    );
    if (!cancelled) return [];
    const { now } = cancelled;
    const reasons = new Map(items.map(([id], index) => [id, cancelled.reasons[index] ?? {}]));
    const failures = judgeSteps(steps, (step) => judge(step, reasons.get(itemId(step)) ?? {}, now));
    if (failures.length > 0) return failures;
    for (const [id, { Code, Item }] of reasons) if (Code === DENIED) seen.set(id, toHeld(Item, now) ?? "dead");
    await pace(job, attempts);
  }
}

function toPart(
  table: string,
  [first, second]: readonly [Step, ...Step[]],
  now: number,
  seen: Seen,
): TransactWriteItem {
  const [write, check] = first.op === "check" && second ? [second, first] : [first, second];
  const action = actionOf(write, now, seen);
  const condition = check?.op === "check" ? all(holds(check.expected, now), action.condition) : action.condition;
  return { [action.kind]: toInput(table, itemKey(touchOf(write)), { ...action, condition }) };
}

function judge(step: Step, reason: CancellationReason, now: number): unknown {
  if (reason.Code === undefined || reason.Code === "None") return undefined;
  if (reason.Code === DENIED) return isMemberWrite(step) ? verdict(false) : judgeWrite(step, toHeld(reason.Item, now));
  if (step.op === "check") return undefined;
  throw cancellation(reason);
}

/** Resolves to nothing once the transaction is applied, or to DynamoDB's reasons for cancelling it. */
async function transact(
  table: Table,
  job: PatientJob,
  partsAt: (now: number) => TransactWriteItem[],
): Promise<{ reasons: CancellationReason[]; now: number } | undefined> {
  const isAnswer = (error: unknown): boolean => reasonsOf(error)?.some(({ Code }) => isPassing(Code)) === false;
  let now = 0;
  let request: TransactWriteItemsInput | undefined;
  const input = (): TransactWriteItemsInput => {
    if (!request || !job.inDoubt) {
      now = Date.now();
      request = { TransactItems: partsAt(now), ClientRequestToken: randomUUID() };
    }
    // After a lost reply the very same request goes again, and its token makes DynamoDB apply it once.
    if (Date.now() - now > TOKEN_MS) throw new KvError("UNAVAILABLE", "its request token has run out");
    return request;
  };
  try {
    await table.request([job], { name: "TransactWriteItems", input, repeatable: true, isAnswer });
    return undefined;
  } catch (error) {
    if (!isAnswer(error)) throw error;
    // It was judged afresh, so no earlier attempt under this token was applied. A throttle or a conflict shows no such thing.
    job.inDoubt = false;
    return { reasons: reasonsOf(error) ?? [], now };
  }
}

function reasonsOf(error: unknown): CancellationReason[] | undefined {
  return (error as TransactionCanceledException | undefined)?.CancellationReasons;
}
