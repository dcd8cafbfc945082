import { checkSupport } from "../../commands/features.js";
import { checkArray, checkFunction } from "../../data/checks.js";
import { hasCode, KvError } from "../../data/errors.js";
import { type Key, keyId } from "../../data/key.js";
import { checkOptionNames, OPTIONS } from "../../data/option-names.js";
import { compareText } from "../../data/text.js";
import { withLocks } from "../locks.js";
import type { Channel } from "../session/channel.js";
import { attemptsOf, Beaten, contend } from "../session/contention.js";
import { explain } from "../session/explain.js";
import type { View } from "../view.js";
import { Attempt, type Plan } from "./attempt.js";
import type { Transaction } from "./transaction.js";
import { TransactionView } from "./transaction-view.js";

/** A transaction that the program ends itself. */
export type ManualTransaction<Out, In> = Transaction<Out, In> & { commit(): Promise<void>; rollback(): void };

export interface TransactionOptions {
  attempts?: number;
  lock?: readonly Key[];
  partitions?: readonly string[];
}

export function transaction<Out, In, T>(
  view: View<Out, In>,
  body: (tx: Transaction<Out, In>) => Promise<T>,
  options?: TransactionOptions,
): Promise<T> {
  return view.session.task("transaction", undefined, () => {
    checkFunction("body", body);
    const { lock, partitions } = checkOptionNames(options, OPTIONS.transaction);
    const attempts = attemptsOf(options);
    const plan = planOf(view, partitions, false);
    const keys = Array.from(checkArray("lock", lock ?? []), (key) => view.encoder.key(key));
    // One order for everybody, so that no two wait for each other.
    const locks = [...new Map(keys.map((key) => [keyId(key), key]))]
      .sort(([a], [b]) => compareText(a, b))
      .map(([, key]) => key);

    async function once(channel: Channel): Promise<T | Beaten> {
      const attempt = new Attempt(channel, plan);
      let result: T;
      try {
        result = await body(new TransactionView(attempt, view.encoder));
      } catch (error) {
        attempt.end();
        // A version that other commits kept busy is no error of the body's.
        if (hasCode(error, "CONFLICT") && attempt.wasContended) return new Beaten();
        return (await attempt.staleness()) ?? Promise.reject(error);
      }
      attempt.end();
      return (await attempt.commit()) ?? result;
    }

    return (channel) => withLocks(channel, locks, () => contend(channel, attempts, undefined, () => once(channel)));
  });
}

export function begin<Out, In>(
  view: View<Out, In>,
  options?: { partitions?: readonly string[] },
): ManualTransaction<Out, In> {
  const channel = view.session.channel({ operation: "transaction" });
  const plan = channel.guard(() => planOf(view, checkOptionNames(options, OPTIONS.begin).partitions, true));
  const attempt = new Attempt(channel, plan);
  return Object.assign(new TransactionView(attempt, view.encoder), {
    async commit(): Promise<void> {
      channel.guard(() => attempt.checkOpen());
      attempt.end();
      if (!(await attempt.commit())) return;
      const message = "another writer came first, and nothing was written; begin again";
      throw explain(new KvError("CONFLICT", message), channel.origin);
    },
    // It belongs in a `catch` or `finally`, where an error of its own would hide the real one.
    rollback: (): void => attempt.end(),
  });
}

function planOf({ session, encoder }: View, named: readonly string[] | undefined, isManual: boolean): Plan {
  const partitions = new Set(Array.from(checkArray("partitions", named ?? []), (each) => encoder.plainKey(each)));
  if (partitions.size > 0) checkSupport(session.backend.source, "partitionVersions");
  return { prefixBytes: encoder.prefixBytes, partitions, isManual };
}
