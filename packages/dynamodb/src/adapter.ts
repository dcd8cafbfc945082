import type { Backend, Patience } from "@polykv/core";
import { type Call, checkInteger, inTurn, Supervisor } from "@polykv/core/backend";
import { checkTable, type DynamoDBTable } from "./client.js";
import { Dispatcher } from "./dispatcher.js";
import { Table } from "./table.js";

/**
 * A backend on one DynamoDB table. It sends nothing until used, and never creates a table.
 * `concurrency` (default 50, the SDK's number of sockets) bounds its requests in flight.
 */
export function dynamodb(options: DynamoDBTable & { concurrency?: number } & Patience): Backend {
  checkTable("dynamodb", options);
  const supervisor = new Supervisor(options);
  const table = new Table(
    { ...options },
    checkInteger("dynamodb: concurrency", options.concurrency ?? 50, 1),
    supervisor.policy,
  );
  const dispatcher = new Dispatcher(table);
  return {
    source: { system: "aws.dynamodb", collection: table.name, now: () => Date.now() },
    context: {},
    run(calls: readonly Call[]): Promise<unknown>[] {
      const jobs = supervisor.start(calls);
      // Requests run side by side, so jobs whose order matters take turns.
      inTurn(jobs, supervisor.policy.graceMs, (wave) => dispatcher.start(wave));
      return jobs.map((job) => job.promise);
    },
    close: (): Promise<void> => supervisor.close(() => table.close()),
  };
}
