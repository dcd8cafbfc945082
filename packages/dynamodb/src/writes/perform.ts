import type { ConditionalCheckFailedException, UpdateItemInput } from "@aws-sdk/client-dynamodb";
import type { Key } from "@polykv/core";
import { type Command, type Fault, type PatientJob, touchOf } from "@polykv/core/backend";
import { isNamed } from "../errors.js";
import { type Action, toInput } from "../expressions/action.js";
import { type Item, itemKey } from "../items/keys.js";
import { retry, type Table } from "../table.js";

const CHANGING: Fault = { kind: "contended", reason: "other writers kept changing the item" };

/** How one conditional write went. `item` is what was asked for, or else what failed the condition. */
export interface Performed {
  readonly applied: boolean;
  readonly item: Item | undefined;
  /** The time that the condition was given. */
  readonly now: number;
}

/** Sends one action on a job's item. The action is made as the request leaves, so its clock is fresh. */
export async function perform(
  table: Table,
  job: PatientJob<Extract<Command, { key: Key }>>,
  actionAt: (now: number) => Action,
  ReturnValues?: "ALL_OLD" | "UPDATED_OLD" | "UPDATED_NEW",
): Promise<Performed> {
  let now = Date.now();
  let action = actionAt(now);
  const isAnswer = (error: unknown): boolean => isNamed(error, "ConditionalCheckFailedException");
  try {
    const { Attributes } = await table.request([job], {
      // The three requests differ only in what `toInput` gives them.
      name: `${action.kind}Item` as "UpdateItem",
      input(): UpdateItemInput {
        if (now !== Date.now()) {
          now = Date.now();
          action = actionAt(now);
        }
        const input = toInput(table.name, itemKey(touchOf(job.command)), action) as UpdateItemInput;
        return { ...input, ReturnValues };
      },
      isAnswer,
    });
    return { applied: true, item: Attributes, now };
  } catch (error) {
    if (!isAnswer(error)) throw error;
    return { applied: false, item: (error as ConditionalCheckFailedException).Item, now };
  }
}

/** Comes between attempts that each act on what the last one saw. That goes stale in a wait, so every second one waits. */
export async function pace(job: PatientJob, attempts: number): Promise<void> {
  if (attempts % 2 === 0) await retry([job], CHANGING);
}
