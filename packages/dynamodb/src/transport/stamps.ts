import type { Clock } from "@polykv/core/internal";
import type { Action } from "../expressions/action.js";
import { all, type Condition, compare, has, lacks } from "../expressions/conditions.js";
import type { Item } from "../layout.js";

/** Another writer's stamp is taken to be from before a write only if it is this much older. */
const OLDER_MS = 1_000;
/** The most unanswered writes that are remembered. */
const MOST_UNANSWERED = 100_000;

/** One write's mark: which store made it, and its number there. */
export class Stamp {
  readonly #stamps: Stamps;
  readonly #id: string;
  readonly number: number;
  /** The earliest time that a request of it has carried. */
  #firstAt = Infinity;

  constructor(stamps: Stamps, number: number) {
    this.#stamps = stamps;
    this.number = number;
    this.#id = `${stamps.writer}.${number.toString(36)}.`;
  }

  /** The action, so that it leaves this stamp on its item. `time` is the latest that it is expected to land. */
  on(action: Action, time: number): Action {
    this.#firstAt = Math.min(this.#firstAt, time);
    const stamp = { S: this.#id + Math.round(time).toString(36) };
    const { kind, condition } = action;
    // In Node, a spread that another property follows is several times slower than these.
    if (kind === "Put") return { kind, attributes: Object.assign({}, action.attributes, { stamp }), condition };
    if (kind !== "Update") return action;
    const set = Object.assign({}, action.changes.set, { stamp });
    return { kind, changes: Object.assign({}, action.changes, { set }), condition };
  }

  isOn(item: Item | undefined): boolean {
    return item?.stamp?.S?.startsWith(this.#id) ?? false;
  }

  /** Whether nothing has written the item since this write began, as far as its stamp can show. */
  isAfter(item: Item | undefined): boolean {
    const [writer, number = "", time = ""] = item?.stamp?.S?.split(".") ?? [];
    if (writer === undefined) return true;
    if (writer === this.#stamps.writer && this.#stamps.wasAnswered(Number.parseInt(number, 36))) return true;
    return Number.parseInt(time, 36) < this.#firstAt - OLDER_MS;
  }
}

/** Numbers a store's writes, and knows which of them may still land. */
export class Stamps {
  readonly #clock: Clock;
  readonly #unanswered = new Set<number>();
  /** Nothing is known of the numbers up to this one. */
  #forgotten = -1;
  #writer: string | undefined;
  #next = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** 48 random bits. */
  get writer(): string {
    this.#writer ??= Number.parseInt(this.#clock.uniqueId().slice(-12), 16).toString(36);
    return this.#writer;
  }

  issue(): Stamp {
    if (this.#unanswered.size >= MOST_UNANSWERED) {
      this.#forgotten = this.#next - 1;
      this.#unanswered.clear();
    }
    this.#unanswered.add(this.#next);
    return new Stamp(this, this.#next++);
  }

  /** Notes that no request of this write is still on its way. */
  answered({ number }: Stamp): void {
    this.#unanswered.delete(number);
  }

  wasAnswered(number: number): boolean {
    return number > this.#forgotten && !this.#unanswered.has(number);
  }
}

/** Holds while the item has the stamp that it had when it was read, or is still missing. */
export function stampedAs(item: Item | undefined): Condition {
  if (!item) return lacks("pk");
  return item.stamp ? compare("stamp", "=", item.stamp) : all(has("pk"), lacks("stamp"));
}
