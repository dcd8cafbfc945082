import { addScore } from "../../data/score.js";
import type { AnyMemberWrite, CommandOf, Member, ResultOf } from "../commands.js";
import { verdict } from "./judge.js";

/** The result that a write has on a member with this score, or the error that it throws. Changes nothing. */
export function judgeMember(write: AnyMemberWrite, score: number | undefined): ResultOf<AnyMemberWrite> {
  switch (write.op) {
    case "zAdd":
    case "zRem":
      return undefined;
    case "zAddNX":
      return verdict(score === undefined);
    case "zSwap":
      return verdict(isExpected(write, score), score === undefined ? undefined : String(score));
    case "zIncrBy":
      return addScore(score, write.amount);
  }
}

/** The member after a write that `judgeMember` let through. */
export function applyMember(write: AnyMemberWrite, before: Member | undefined): Member | undefined {
  const { member } = write;
  if (write.op === "zIncrBy") return { member, score: addScore(before?.score, write.amount), value: before?.value };
  if (write.op === "zRem" || write.score === undefined) return undefined;
  return { member, score: write.score, value: write.value ?? before?.value };
}

function isExpected({ expected, score }: CommandOf<"zSwap">, current: number | undefined): boolean {
  if (typeof expected !== "string") return current === expected;
  if (current === undefined) return true;
  return expected === "lower" ? current < (score as number) : current > (score as number);
}
