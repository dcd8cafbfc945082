import type { Encoder } from "../../codecs/encoder.js";
import { checkArray, checkFunction, checkOptions } from "../../data/checks.js";
import { KvError } from "../../data/errors.js";
import { type Key, keyId } from "../../data/key.js";
import { compareText } from "../../data/text.js";
import { withLocks } from "../locks.js";
import type { Channel } from "../session/channel.js";
import { attemptsOf, BEATEN, contend } from "../session/contention.js";
import { explain } from "../session/explain.js";
import type { Work } from "../session/session.js";
import { Attempt } from "./attempt.js";
import { type Transaction, TransactionView } from "./transaction.js";

/** A transaction that the program ends itself. */
export type ManualTransaction<Out, In> = Transaction<Out, In> & { commit(): Promise<void>; rollback(): void };

export function transaction<Out, In, T>(
  view: Encoder<Out, In>,
  body: (tx: Transaction<Out, In>) => Promise<T>,
  options?: { attempts?: number; lock?: readonly Key[] },
): Work<T> {
  checkFunction("body", body);
  const attempts = attemptsOf(options);
  const keys = Array.from(checkArray("lock", checkOptions(options).lock ?? []), (key) => view.key(key));
  // One order for everybody, so that no two wait for each other.
  const locks = [...new Map(keys.map((key) => [keyId(key), key]))]
    .sort(([a], [b]) => compareText(a, b))
    .map(([, key]) => key);

  async function once(channel: Channel): Promise<T | typeof BEATEN> {
    const attempt = new Attempt(channel, view.prefixBytes);
    let result: T;
    try {
      result = await body(new TransactionView(attempt, view));
    } catch (error) {
      attempt.end();
      if (await attempt.isStale()) return BEATEN;
      throw error;
    }
    attempt.end();
    return (await attempt.commit()) ? result : BEATEN;
  }

  return (channel) => withLocks(channel, locks, () => contend(channel, attempts, () => once(channel)));
}

export function begin<Out, In>(channel: Channel, view: Encoder<Out, In>): ManualTransaction<Out, In> {
  const attempt = new Attempt(channel, view.prefixBytes);
  const end = (): void => {
    channel.guard(() => attempt.checkOpen());
    attempt.end();
  };
  return Object.assign(new TransactionView(attempt, view), {
    async commit(): Promise<void> {
      end();
      if (await attempt.commit()) return;
      const message = "another writer came first, and nothing was written; begin again";
      throw explain(new KvError("CONFLICT", message), channel.origin);
    },
    rollback: end,
  });
}
