// Turns on a member of a sorted set.

import { type AnyMemberWrite, type CommandOf, isDenied, isWrite, type Member, verdict } from "@polykv/core/backend";
import { applyMember, isRepeatable, judgeMember, sameStored } from "@polykv/core/internal";
import { type Action, update } from "../expressions/action.js";
import { any, type Condition, compare, lacks } from "../expressions/conditions.js";
import { type Item, positionAttributes, rankOf, scoreOf, toAttribute, toMember } from "../layout.js";
import { type AnyJob, pace } from "../transport/table.js";
import type { Services } from "./services.js";
import { answerUnchanged, type Rules, replay, type Turn, writesOf } from "./turn.js";

/** A member as far as it is known here. One without a value keeps the stored one, unless it was removed on the way. */
interface State {
  readonly member: Member | undefined;
  readonly wasRemoved?: boolean;
}

const RULES: Rules<State> = {
  judge: ({ command }, { member }) =>
    isWrite(command) ? judgeMember(command as AnyMemberWrite, member?.score) : member?.score,
  changes: (_job, result) => !isDenied(result),
  apply({ command }, { member, wasRemoved }) {
    const after = applyMember(command as AnyMemberWrite, member);
    return { member: after, wasRemoved: wasRemoved || !after };
  },
};

/**
 * All the writes are worked out here from the score before, and only the end is written. Where that
 * depends on the score, it is a guess, which the write's condition checks.
 */
export function memberTurn({ writes, scores }: Services, key: Item, jobs: readonly AnyJob[]): Turn {
  const first = (jobs[0] as AnyJob).command as AnyMemberWrite;
  const writers = writesOf(jobs);
  const from = (score: number | undefined): State => ({
    member: score === undefined ? undefined : { member: first.member, score },
  });

  async function swapAlone(write: CommandOf<"zSwap">): Promise<void> {
    const { kind, item } = await writes.perform({ key, jobs: writers, actionAt: () => memberAction(write, undefined) });
    const score = kind === "refused" ? scoreOf(item) : write.score;
    scores.note(key, score);
    if (kind !== "refused") writers[0]?.resolve(verdict(true));
    answerUnchanged(RULES, jobs, from(score));
  }

  async function run(): Promise<void> {
    if (first.op === "zSwap" && writers.length === 1) return swapAlone(first);
    const isBlind = isRepeatable(first);
    let guess = isBlind ? undefined : scores.guess(key);
    for (let attempts = 1; ; attempts++) {
      const end = replay(RULES, jobs, from(guess), false);
      const action = { ...actionFor(end), condition: isBlind ? undefined : scored(first.member, guess) };
      const shows = (item: Item | undefined): boolean => isShown(end, item && toMember(item));
      const { kind, item } = await writes.perform({
        key,
        jobs: writers,
        actionAt: () => action,
        ...(isBlind && { shows }),
      });
      scores.note(key, kind === "refused" ? scoreOf(item) : end.member?.score);
      if (kind !== "refused") return void replay(RULES, jobs, from(guess), true);
      guess = scoreOf(item);
      if (answerUnchanged(RULES, jobs, from(guess))) return;
      await pace(writers, attempts);
    }
  }
  return { jobs, run };
}

/** The action for one write, alone or in a transaction. An increment needs a guess at the score. */
export function memberAction(write: AnyMemberWrite, guess: number | undefined): Action {
  const { member } = write;
  // Opposite infinities are refused only once that score has been seen.
  const score = write.op !== "zIncrBy" || Number.isNaN((guess ?? 0) + write.amount) ? undefined : guess;
  const action = actionFor({ member: applyMember(write, score === undefined ? undefined : { member, score }) });
  if (write.op === "zAddNX" || write.op === "zIncrBy") return { ...action, condition: scored(member, score) };
  if (write.op !== "zSwap") return action;
  if (typeof write.expected !== "string") return { ...action, condition: scored(member, write.expected) };
  const rank = { S: rankOf({ member, score: write.score as number }) };
  return { ...action, condition: any(lacks("pk"), compare("rank", write.expected === "lower" ? "<" : ">", rank)) };
}

/** Holds while the member has this score, or is absent. */
export function scored(member: string, score: number | undefined): Condition {
  return score === undefined ? lacks("pk") : compare("rank", "=", { S: rankOf({ score, member }) });
}

function actionFor({ member, wasRemoved }: State): Action {
  if (!member) return { kind: "Delete" };
  const position = positionAttributes(member);
  if (member.value !== undefined) return { kind: "Put", attributes: { ...position, value: toAttribute(member.value) } };
  return wasRemoved ? { kind: "Put", attributes: position } : update({ set: position });
}

function isShown({ member, wasRemoved }: State, found: Member | undefined): boolean {
  const keepsValue = member?.value === undefined && !wasRemoved;
  return member?.score === found?.score && (keepsValue || sameStored(member?.value, found?.value));
}
