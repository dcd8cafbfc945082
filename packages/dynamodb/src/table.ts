import type { ConsumedCapacity } from "@aws-sdk/client-dynamodb";
import { KvError } from "@polykv/core";
import { backOff, type Fault, isObserved, type PatientJob, reportRequest } from "@polykv/core/backend";
import { type Client, type DynamoDBTable, openClient } from "./client.js";
import { interpret } from "./errors.js";
import { isRead, type Requests, sendOnce } from "./send.js";
import { Slots } from "./slots.js";

/** Thrown to end the work for jobs that have all settled. Nobody sees it. */
const ALL_SETTLED = new Error("The jobs have settled");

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
  #client: Promise<Client> | undefined;

  constructor(options: DynamoDBTable, concurrency: number) {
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
      const waiting = jobs.filter((job) => !job.settled);
      let sent = false;
      let fault: Fault | KvError;
      try {
        if (waiting.length === 0) throw ALL_SETTLED;
        return await this.#attempt(client, waiting, plan, () => {
          sent = true;
        });
      } catch (error) {
        if (waiting.every((job) => job.settled) || plan.isAnswer?.(error)) throw error;
        fault = interpret(error, this.name, sent);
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

  async #attempt<Name extends keyof Requests, J extends PatientJob>(
    client: Client,
    jobs: readonly J[],
    { name, input }: Plan<Name, J>,
    onSend: () => void,
  ): Promise<Requests[Name][1]> {
    const calls = jobs.map((job) => job.call);
    const observed = isObserved(calls);
    const controller = new AbortController();
    let awaited = jobs.length;
    const abandoned = (): void => {
      if (--awaited === 0) controller.abort();
    };
    for (const job of jobs) job.sending(abandoned, !isRead(name));

    let started: number | undefined;
    let output: Requests[Name][1] | undefined;
    try {
      const request = observed ? { ...input(jobs), ReturnConsumedCapacity: "TOTAL" as const } : input(jobs);
      output = await sendOnce(client, name, request, controller.signal, () => {
        started = performance.now();
        onSend();
      });
      return output;
    } finally {
      for (const job of jobs) job.answered();
      if (observed && started !== undefined) {
        const units = capacityOf(output?.ConsumedCapacity);
        reportRequest(calls, {
          name,
          ms: performance.now() - started,
          [isRead(name) ? "readUnits" : "writeUnits"]: units,
        });
      }
    }
  }
}

/** Records a failed attempt, and waits before the next. */
export function retry(jobs: readonly PatientJob[], fault: Fault, repeatable?: boolean): Promise<void> {
  return backOff(jobs.filter((job) => job.retry(fault, repeatable)));
}

/** Waits before the jobs that a batch left unsettled go again, and returns them. */
export async function retryUnprocessed<J extends PatientJob>(batch: readonly J[]): Promise<J[]> {
  const left = batch.filter((job) => !job.settled);
  // Large items come a few at a time with no throttling at all, so progress costs no attempt.
  if (left.length < batch.length) for (const job of left) job.failures = 0;
  await retry(left, { kind: "refused", reason: "DynamoDB left the item unprocessed" });
  return left.filter((job) => !job.settled);
}

function capacityOf(consumed: ConsumedCapacity | ConsumedCapacity[] | undefined): number {
  return [consumed ?? []].flat().reduce((sum, { CapacityUnits = 0 }) => sum + CapacityUnits, 0);
}
