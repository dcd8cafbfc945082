import type { ConsumedCapacity } from "@aws-sdk/client-dynamodb";
import { isObserved, type PatientJob, reportRequest } from "@polykv/core/backend";
import type { Client } from "./client.js";
import { isRead, type Requests, sendOnce } from "./send.js";

/** Thrown where a request was built for a job that has settled since, and so must not leave. */
export const OUTDATED: Error = new Error("A call settled before its request left");

/** One sending of one request. */
export class Attempt {
  readonly #jobs: readonly PatientJob[];
  /** When it was signed and handed to the network. Until then, nothing can have been written. */
  #sentAt: number | undefined;

  constructor(jobs: readonly PatientJob[]) {
    this.#jobs = jobs;
  }

  get wasSent(): boolean {
    return this.#sentAt !== undefined;
  }

  /** Ends with the reply, once all its jobs are given up, or unanswered after `patienceMs`. */
  async send<Name extends keyof Requests>(
    client: Client,
    name: Name,
    input: Requests[Name][0],
    patienceMs: number,
  ): Promise<Requests[Name][1]> {
    const jobs = this.#jobs;
    const calls = jobs.map((job) => job.call);
    const request = isObserved(calls) ? { ...input, ReturnConsumedCapacity: "TOTAL" as const } : input;
    const controller = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    let output: Requests[Name][1] | undefined;
    try {
      output = await new Promise<Requests[Name][1]>((resolve, reject) => {
        // The SDK does not mind the signal while it waits for credentials.
        const stop = (): void => {
          reject(new Error("DynamoDB did not answer in time"));
          controller.abort();
        };
        let awaited = jobs.length;
        const abandoned = (): void => void (--awaited === 0 && stop());
        for (const job of jobs) job.sending(abandoned, false);
        // It also keeps the process alive while no socket does.
        timer = setInterval(() => this.wasSent && stop(), patienceMs);
        sendOnce(client, name, request, controller.signal, () => {
          if (jobs.some((job) => job.settled)) throw OUTDATED;
          for (const job of jobs) job.sending(abandoned, !isRead(name));
          this.#sentAt = performance.now();
        }).then(resolve, reject);
      });
      return output;
    } finally {
      clearInterval(timer);
      for (const job of jobs) job.answered();
      if (this.#sentAt !== undefined) {
        const units = { [isRead(name) ? "readUnits" : "writeUnits"]: capacityOf(output?.ConsumedCapacity) };
        reportRequest(calls, { name, ms: performance.now() - this.#sentAt, ...units });
      }
    }
  }
}

function capacityOf(consumed: ConsumedCapacity | ConsumedCapacity[] | undefined): number {
  return [consumed ?? []].flat().reduce((sum, { CapacityUnits = 0 }) => sum + CapacityUnits, 0);
}
