import {
  type AnyCommand,
  type AnyRecordWrite,
  type AnyStep,
  type Failure,
  isDenied,
  judgeSteps,
  type ResultOf,
  readRecord,
} from "@polykv/core/backend";
import { isInPart, writesMember } from "@polykv/core/internal";
import { Locks } from "./locks.js";
import { Records } from "./records.js";
import { SortedSets } from "./sorted-sets.js";

/** Runs commands on data in memory. This is the behaviour that the other adapters match. */
export class Engine {
  readonly #now: () => number;
  readonly #records: Records;
  readonly #sortedSets = new SortedSets();
  readonly #locks = new Locks();

  constructor(now: () => number) {
    this.#now = now;
    this.#records = new Records(now);
  }

  execute(command: AnyCommand): ResultOf<AnyCommand> {
    this.#records.dropExpired();
    switch (command.op) {
      case "get":
      case "exists":
      case "ttl":
      case "sMembers":
      case "sIsMember":
      case "hGet":
      case "hGetAll":
        return readRecord(command, this.#records.get(command.key), this.#now);
      case "set":
        return this.#records.set(command);
      case "snapshot":
        return command.keys.map((key) => {
          const held = this.#records.get(key);
          return held?.type === "value" ? held.value : undefined;
        });
      case "range":
        return this.#records.range(command);
      case "deleteRange":
        return this.#records.deleteRange(command);
      case "scan": {
        const all = [...this.#records.scan(command.prefix), ...this.#sortedSets.scan(command.prefix)];
        return { found: all.filter(({ key }) => isInPart(key, command.part)) };
      }
      case "zScore":
        return this.#sortedSets.score(command);
      case "zRange":
        return this.#sortedSets.range(command);
      case "zCount":
        return this.#sortedSets.count(command);
      case "zClear":
        return this.#sortedSets.clear(command);
      case "zRemove":
        return this.#sortedSets.remove(command);
      case "lock":
        return this.#locks.acquire(command, this.#now());
      case "lease":
        return this.#locks.lease(command, this.#now());
      case "atomic":
        return this.#commit(command.steps);
      default: {
        const result = this.#judge(command);
        if (!isDenied(result)) this.#apply(command);
        return result;
      }
    }
  }

  #commit(steps: readonly AnyStep[]): Failure[] {
    const failures = judgeSteps(steps, (step) => this.#judge(step));
    if (failures.length === 0) for (const step of steps) this.#apply(step);
    return failures;
  }

  #judge(step: AnyStep | AnyRecordWrite): ResultOf<AnyStep | AnyRecordWrite> {
    return writesMember(step) ? this.#sortedSets.judge(step) : this.#records.judge(step);
  }

  #apply(step: AnyStep | AnyRecordWrite): void {
    if (writesMember(step)) this.#sortedSets.apply(step);
    else this.#records.apply(step);
  }
}
