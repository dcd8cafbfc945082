import { addScore, type CommandOf, itemId, type PatientJob } from "@polykv/core/backend";
import type { Action } from "../expressions/action.js";
import { compare, lacks } from "../expressions/conditions.js";
import { positionAttributes, rankOf, scoreOf } from "../items/members.js";
import type { Table } from "../table.js";
import { pace, perform } from "./perform.js";

type Increment = PatientJob<CommandOf<"zIncrBy">>;

/**
 * Increments scores. The index key is made from the score, so ADD cannot serve: each increment is a
 * compare-and-swap. Those on one member take turns in this process, and hand on the score they left.
 */
export class Scores {
  readonly #table: Table;
  readonly #turns = new Map<string, Promise<number | undefined>>();

  constructor(table: Table) {
    this.#table = table;
  }

  increment(job: Increment): Promise<number> {
    const id = itemId(job.command);
    const result = Promise.resolve(this.#turns.get(id)).then((guess) => this.#swap(job, guess));
    const turn = result
      .catch(() => undefined)
      .finally(() => {
        if (this.#turns.get(id) === turn) this.#turns.delete(id);
      });
    this.#turns.set(id, turn);
    return result;
  }

  async #swap(job: Increment, guess: number | undefined): Promise<number> {
    const { member, amount } = job.command;
    // A sum that is refused must rest on a score that was seen, and not on a guess.
    let expected = Number.isFinite(amount) ? guess : undefined;
    for (let attempts = 1; ; attempts++) {
      const score = addScore(expected, amount);
      const condition =
        expected === undefined ? lacks("pk") : compare("rank", "=", { S: rankOf({ score: expected, member }) });
      const action: Action = { kind: "Update", changes: { set: positionAttributes({ score, member }) }, condition };
      const { applied, item } = await perform(this.#table, job, () => action);
      if (applied) return score;
      expected = scoreOf(item);
      await pace(job, attempts);
    }
  }
}
