import { KvError } from "@polykv/core";
import { backOff, type Fault, type PatientJob, type Policy, unsettled } from "@polykv/core/backend";
import { Attempt, OUTDATED } from "./attempt.js";
import { type Client, type DynamoDBTable, openClient } from "./client.js";
import { interpret } from "./errors.js";
import { isRead, type Requests } from "./send.js";
import { Slots } from "./slots.js";

/** A request, built only as it leaves, for the jobs that are still waiting by then. */
export interface Plan<Name extends keyof Requests, J> {
  readonly name: Name;
  input(jobs: readonly J[]): Requests[Name][0];
  /** Whether it may be sent again after a lost reply. By default, as its jobs' commands may. */
  readonly repeatable?: boolean;
  /** Picks out errors that are answers, such as a failed condition. They are thrown as they are. */
  isAnswer?(error: unknown): boolean;
}

/** Sends requests for jobs: bounded in number, under the retry policy, and reported to observers. */
export class Table {
  readonly name: string;
  readonly #open: () => Promise<Client>;
  readonly #slots: Slots;
  readonly #policy: Policy;
  #client: Promise<Client> | undefined;

  constructor(options: DynamoDBTable, concurrency: number, policy: Policy) {
    this.#policy = policy;
    this.name = options.table;
    this.#open = (): Promise<Client> => openClient(options, concurrency);
    this.#slots = new Slots(concurrency);
  }

  /** Resolves to DynamoDB's output. Otherwise it throws an answer, or what the jobs should fail with. */
  async request<Name extends keyof Requests, J extends PatientJob>(
    jobs: readonly J[],
    plan: Plan<Name, J>,
  ): Promise<Requests[Name][1]> {
    this.#client ??= this.#open();
    const client = await this.#client;
    for (;;) {
      await this.#slots.take();
      const waiting = unsettled(jobs);
      const attempt = new Attempt(waiting);
      let fault: Fault | KvError;
      try {
        if (waiting.length === 0) throw OUTDATED;
        return await attempt.send(client, plan.name, plan.input(waiting), this.#patienceMs(plan.name, waiting));
      } catch (error) {
        // Where all have settled, nobody sees what is thrown.
        if (waiting.every((job) => job.settled) || plan.isAnswer?.(error)) throw error;
        if (error === OUTDATED) continue;
        fault = interpret(error, this.name, attempt.wasSent);
      } finally {
        this.#slots.give();
      }
      if (fault instanceof KvError) throw fault;
      // A lost read has written nothing, even for a job that writes.
      await retry(
        waiting,
        isRead(plan.name) && fault.kind === "lost" ? { ...fault, kind: "refused" } : fault,
        plan.repeatable,
      );
    }
  }

  async close(): Promise<void> {
    (await this.#client?.catch(() => undefined))?.close();
  }

  /** A read's first attempt ends early, as a socket that has died in silence would take the whole deadline. */
  #patienceMs(name: keyof Requests, jobs: readonly PatientJob[]): number {
    const { timeoutMs, attempts } = this.#policy;
    const canCut = isRead(name) && attempts > 1 && jobs.every((job) => job.failures === 0);
    return Math.min(canCut ? Math.max(timeoutMs / 3, 1_000) : 2 * timeoutMs, 2 ** 31 - 1);
  }
}

/** Records a failed attempt, and waits before the next. */
export function retry(jobs: readonly PatientJob[], fault: Fault, repeatable?: boolean): Promise<void> {
  return backOff(jobs.filter((job) => job.retry(fault, repeatable)));
}

/** Waits before the jobs that a batch left unsettled go again, and returns them. */
export async function retryUnprocessed<J extends PatientJob>(batch: readonly J[]): Promise<readonly J[]> {
  const left = unsettled(batch);
  // Large items come a few at a time with no throttling at all, so progress costs no attempt.
  if (left.length < batch.length) for (const job of left) job.failures = 0;
  await retry(left, { kind: "refused", reason: "DynamoDB left the item unprocessed" });
  return unsettled(left);
}
