import type { AnyStep, CommandOf } from "../../commands/commands.js";
import { applyWrite } from "../../commands/rules/apply.js";
import { combine } from "../../commands/rules/combine.js";
import type { Held } from "../../commands/rules/held.js";
import { itemId } from "../../commands/touches.js";
import { invalid, refusal } from "../../data/errors.js";
import { addScore } from "../../data/score.js";

/** What a transaction can write. */
export type Write = CommandOf<
  "set" | "discard" | "incrBy" | "sAdd" | "sRem" | "hSet" | "hIncrBy" | "hDel" | "hEdit" | "zAdd" | "zIncrBy" | "zRem"
>;

/** A transaction's writes. A commit takes one for each key or member, so later ones join the earlier. */
export class WriteSet {
  readonly #writes = new Map<string, Write>();

  get steps(): readonly AnyStep[] {
    return [...this.#writes.values()];
  }

  /** The write on the item that has this id. */
  get(id: string): Write | undefined {
    return this.#writes.get(id);
  }

  add(write: Write): void {
    const id = itemId(write);
    const earlier = this.#writes.get(id);
    const joined = earlier ? join(earlier, write) : write;
    if (!joined) throw invalid(`one commit cannot hold both ${nameOf(earlier)} and this write on one key; merge them`);
    this.#writes.set(id, joined);
  }
}

function join(earlier: Write, later: Write): Write | undefined {
  if (later.op === "set" || later.op === "discard" || later.op === "zRem") return later;
  if (later.op === "zAdd") {
    if (later.value !== undefined || earlier.op === "zIncrBy") return later;
    // After zRem the stored value must go, and no one write both adds a member and drops its value.
    return earlier.op === "zAdd" ? { ...later, value: earlier.value } : undefined;
  }
  if (later.op === "zIncrBy") {
    if (earlier.op === "zAdd") return { ...earlier, score: addScore(earlier.score, later.amount) };
    return earlier.op === "zIncrBy" ? { ...later, amount: addScore(earlier.amount, later.amount) } : undefined;
  }
  if (earlier.op === "zAdd" || earlier.op === "zIncrBy" || earlier.op === "zRem") return undefined;
  if (later.op === "incrBy") {
    if (earlier.op === "incrBy") {
      return { ...later, amounts: sum([...earlier.amounts, ...later.amounts]), ttlMs: earlier.ttlMs ?? later.ttlMs };
    }
    if (earlier.op !== "set" && earlier.op !== "discard") return undefined;
    // With a clock at zero, a deadline is a time to live.
    const held = [earlier, later].reduce<Held | undefined>(
      (before, each) => applyWrite(each, before, () => 0),
      undefined,
    );
    return held?.type === "value" ? { op: "set", key: later.key, value: held.value, ttlMs: held.expiresAt } : undefined;
  }
  const combined = combine(earlier, later) as Write | undefined;
  if (combined?.op !== "hEdit") return combined;
  return { ...combined, increments: combined.increments.map(([field, amounts]) => [field, sum(amounts)]) };
}

/** A write would skip one of several amounts that overflows, and a commit must not. */
function sum(amounts: readonly number[]): [number] {
  const total = amounts.reduce((a, b) => a + b);
  if (!Number.isSafeInteger(total)) throw refusal("OVERFLOW");
  return [total];
}

function nameOf(write: Write | undefined): string {
  return write?.op === "discard" ? "delete" : write?.op === "hEdit" ? "hSet or hIncrBy" : String(write?.op);
}
