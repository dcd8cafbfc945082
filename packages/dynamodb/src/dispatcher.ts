import {
  type Command,
  type CommandOf,
  chunks,
  groupBy,
  itemId,
  type Op,
  type PatientJob,
  unsettled,
} from "@polykv/core/backend";
import { isAboutOneItem } from "./errors.js";
import { deleteRange, range } from "./ranges/partitions.js";
import { zClear, zCount, zRange } from "./ranges/sorted-sets.js";
import { type ItemRead, isItemRead, isStrong, READS_PER_BATCH, readItems, readSnapshot } from "./reads/items.js";
import { scan } from "./reads/scan.js";
import type { Table } from "./table.js";
import { writeAtomically } from "./writes/atomic.js";
import { isBatchable, WRITES_PER_BATCH, writeBatch } from "./writes/batch.js";
import { acquire, lease } from "./writes/locks.js";
import { Scores } from "./writes/scores.js";
import { type Write, writeOne } from "./writes/single.js";

type Jobs<C extends Command = Command> = readonly PatientJob<C>[];

/** Turns the jobs of a run into as few requests as DynamoDB allows. */
export class Dispatcher {
  readonly #table: Table;
  readonly #scores: Scores;

  constructor(table: Table) {
    this.#table = table;
    this.#scores = new Scores(table);
  }

  /** Starts jobs whose order does not matter. */
  start(wave: Jobs): void {
    const kindOf = (job: PatientJob): string => {
      if (isItemRead(job.command)) return isStrong(job) ? "strong" : "eventual";
      return isBatchable(job.command) ? "batchable" : "alone";
    };
    for (const [kind, jobs] of groupBy(unsettled(wave), kindOf)) {
      if (kind === "alone") for (const job of jobs) this.#alone(job);
      else if (kind === "batchable")
        for (const batch of chunks(jobs, WRITES_PER_BATCH)) this.#write(batch as Jobs<Write>);
      else for (const batch of chunks(byItem(jobs as Jobs<ItemRead>), READS_PER_BATCH)) this.#read(batch);
    }
  }

  #read(items: readonly Jobs<ItemRead>[]): void {
    const jobs = items.flat();
    readItems(this.#table, jobs).catch((error: unknown) => {
      if (items.length > 1 && isAboutOneItem(error)) for (const item of items) this.#read([item]);
      else for (const job of jobs) job.reject(error);
    });
  }

  #write(jobs: Jobs<Write>): void {
    if (jobs.length === 1) {
      this.#alone(jobs[0] as PatientJob);
      return;
    }
    writeBatch(this.#table, jobs).catch((error: unknown) => {
      for (const job of jobs) {
        if (isAboutOneItem(error)) this.#alone(job);
        else job.reject(error);
      }
    });
  }

  #alone(job: PatientJob): void {
    this.#execute(job).then(
      (result) => job.resolve(result),
      (error: unknown) => job.reject(error),
    );
  }

  #execute(job: PatientJob): Promise<unknown> {
    const table = this.#table;
    const of = <O extends Command["op"] & Op>(_op: O) => job as PatientJob<Command & CommandOf<O>>;
    const { op } = job.command;
    switch (op) {
      case "snapshot":
        return readSnapshot(table, of(op));
      case "scan":
        return scan(table, of(op));
      case "range":
        return range(table, of(op));
      case "deleteRange":
        return deleteRange(table, of(op));
      case "zRange":
        return zRange(table, of(op));
      case "zCount":
        return zCount(table, of(op));
      case "zClear":
        return zClear(table, of(op));
      case "zIncrBy":
        return this.#scores.increment(of(op));
      case "atomic":
        return writeAtomically(table, of(op));
      case "lock":
        return acquire(table, of(op));
      case "lease":
        return lease(table, of(op));
      default:
        // Item reads never come here. Any other command that is not a write of one item fails to compile.
        return writeOne(table, of(op as Exclude<typeof op, ItemRead["op"]>));
    }
  }
}

function byItem(jobs: Jobs<ItemRead>): Jobs<ItemRead>[] {
  return [...groupBy(jobs, (job) => itemId(job.command)).values()];
}
