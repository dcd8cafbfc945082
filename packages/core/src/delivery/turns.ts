import { sleepOn } from "./backoff.js";
import type { Clock } from "./clock.js";

/** Contenders in this process, in a queue for each name. Only the first of each goes to the server. */
export class Turns {
  readonly #clock: Clock;
  readonly #queues = new Map<string, Set<Turn>>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Takes the last place in a queue. */
  join(id: string): Turn {
    const queue = this.#queues.get(id) ?? new Set<Turn>();
    const turn = new Turn(this.#clock, queue.size === 0, () => {
      if (!queue.delete(turn)) return;
      if (queue.size === 0) this.#queues.delete(id);
      else if (turn.isDue) this.wake(id);
    });
    this.#queues.set(id, queue.add(turn));
    return turn;
  }

  /** Tells the first in a queue that it is worth trying now. */
  wake(id: string): void {
    this.#queues.get(id)?.values().next().value?.call();
  }

  /** Lets everybody in a queue go at once, as when waiting for a server that is down gains nothing. */
  wakeAll(id: string): void {
    for (const turn of this.#queues.get(id) ?? []) turn.call();
  }
}

/** A place in a queue. */
class Turn {
  /** Whether its time has come. */
  isDue: boolean;
  /** Gives up the place. It is safe to repeat. */
  readonly leave: () => void;
  readonly #clock: Clock;
  #wake: (() => void) | undefined;

  constructor(clock: Clock, isDue: boolean, leave: () => void) {
    this.#clock = clock;
    this.isDue = isDue;
    this.leave = leave;
  }

  call(): void {
    this.isDue = true;
    this.#wake?.();
  }

  /** Resolves when it is called, after `ms`, or as soon as the signal aborts. */
  wait(ms: number, signal: AbortSignal | undefined): Promise<void> {
    return sleepOn(this.#clock, ms, signal, (wake) => {
      this.#wake = wake;
    });
  }
}
