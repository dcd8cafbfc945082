// The methods on one member of a sorted set.

import { spanBefore } from "../../data/bounds.js";
import { checkOptionNames, OPTIONS } from "../../data/option-names.js";
import { LATEST } from "../session/channel.js";
import { nothing, same, type View, wasApplied } from "../view.js";
import * as writes from "../writes.js";

export function zAdd<In>(
  { session, encoder }: View<unknown, In>,
  key: string,
  member: string,
  score: number,
  options?: { value?: In },
): Promise<void> {
  return session.call("zAdd", key, () => writes.zAdd(encoder, key, member, score, options), nothing);
}

export function zAddIf<In>(
  { session, encoder }: View<unknown, In>,
  operation: "zAddGT" | "zAddLT",
  key: string,
  member: string,
  score: number,
  options?: { value?: In },
): Promise<boolean> {
  const expected = operation === "zAddGT" ? "lower" : "higher";
  return session.call(
    operation,
    key,
    () => ({ ...writes.zAdd(encoder, key, member, score, options), op: "zSwap", expected }),
    wasApplied,
  );
}

export function zCompareAndSwap<In>(
  { session, encoder }: View<unknown, In>,
  key: string,
  member: string,
  expected: number | undefined,
  next: number | undefined,
  options?: { value?: In },
): Promise<{ ok: true } | { ok: false; current: number | undefined }> {
  return session.call(
    "zCompareAndSwap",
    key,
    () => writes.zCompareAndSwap(encoder, key, member, expected, next, options),
    (verdict) =>
      verdict.ok
        ? { ok: true }
        : { ok: false, current: verdict.current === undefined ? undefined : Number(verdict.current) },
  );
}

export function zIncrBy(view: View, key: string, member: string, amount: number, extra: unknown): Promise<number> {
  return view.session.call("zIncrBy", key, () => writes.zIncrBy(view.encoder, key, member, amount, extra), same);
}

export function zRem({ session, encoder }: View, key: string, member: string, extra: unknown): Promise<void> {
  return session.call("zRem", key, () => writes.zRem(encoder, key, member, extra), nothing);
}

export function zScore({ session, encoder }: View, key: string, member: string): Promise<number | undefined> {
  return session.call("zScore", key, () => ({ op: "zScore", ...writes.memberOf(encoder, key, member) }), same);
}

export function zRank(
  { session, encoder }: View,
  key: string,
  member: string,
  options?: { reverse?: boolean },
): Promise<number | undefined> {
  return session.task("zRank", key, () => {
    writes.memberOf(encoder, key, member);
    const reverse = Boolean(checkOptionNames(options, OPTIONS.zRank).reverse);
    return async (channel) => {
      // A cached score could be older than the count, and then the member would count itself.
      const fresh = channel.context.consistency ? undefined : LATEST;
      const score = await channel.run({ op: "zScore", key, member }, fresh);
      if (score === undefined) return undefined;
      const span = spanBefore({ score, member }, reverse);
      return span ? channel.run({ op: "zCount", key, span }, fresh) : 0;
    };
  });
}
