import { type AnyCommand, groupBy, itemId, type PatientJob } from "@polykv/core/backend";
import type { Keyed } from "@polykv/core/internal";
import { OUTDATED } from "../transport/attempt.js";
import { ItemReads } from "../transport/item-reads.js";
import { ItemWrites } from "../transport/item-writes.js";
import { Stamps } from "../transport/stamps.js";
import type { AnyJob, Table } from "../transport/table.js";
import { readSnapshot, writeAtomically } from "./atomic.js";
import { serveItem } from "./items.js";
import { KnownScores } from "./known-scores.js";
import { acquire, lease } from "./locks.js";
import { deleteRange, range } from "./ranges.js";
import { scan } from "./scan.js";
import type { Services } from "./services.js";
import { zClear, zCount, zRange, zRemove } from "./sorted-sets.js";

type Own = { [C in AnyCommand as C["op"]]?: (services: Services, job: PatientJob<C>) => Promise<unknown> };

/** The commands that take requests of their own. All others read or write one item. */
const OWN: Own = {
  snapshot: readSnapshot,
  atomic: writeAtomically,
  scan,
  range,
  deleteRange,
  zRange,
  zCount,
  zRemove,
  zClear,
  lock: acquire,
  lease,
};

/** The item that a job reads or writes, if it can share requests with other jobs on that item. */
export function itemOf({ command }: AnyJob): string | undefined {
  return command.op in OWN ? undefined : itemId(command as Keyed);
}

/** Turns a group of jobs into as few requests as DynamoDB allows. */
export class Dispatcher {
  readonly services: Services;

  constructor(table: Table) {
    const stamps = new Stamps(table.clock);
    const reads = new ItemReads(table);
    this.services = { table, stamps, reads, writes: new ItemWrites(table, stamps, reads), scores: new KnownScores() };
  }

  /** Only the order of jobs on one item matters. */
  start(jobs: readonly AnyJob[]): void {
    const services = this.services;
    for (const [item, own] of groupBy(jobs, itemOf)) {
      if (item !== undefined) void serveItem(services, own);
      else for (const job of own) this.#alone(job);
    }
    services.reads.flush();
    services.writes.flush();
  }

  #alone(job: AnyJob): void {
    const execute = OWN[job.command.op] as (services: Services, job: AnyJob) => Promise<unknown>;
    execute(this.services, job).then(
      (result) => job.resolve(result),
      (error: unknown) => error === OUTDATED || job.reject(error),
    );
  }
}
