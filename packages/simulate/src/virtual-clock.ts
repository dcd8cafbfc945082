import { type Cancel, type Clock, systemClock } from "@polykv/core/internal";
import { Tree } from "@polykv/memory/tree";
import type { Random } from "./random.js";

/** Fixed, as times are stored, and so decide sizes and results. */
const START = Date.UTC(2026, 0, 1);
/** Delays are rounded up to binary fractions of a millisecond, whose sums are exact. */
const PARTS_PER_MS = 1_024;
/** Several timers fire in one turn of the event loop, as a turn costs more than most of them. */
const STEPS_PER_TURN = 16;

interface Timer {
  readonly at: number;
  /** Timers of one instant fire in the order in which they were set. */
  readonly number: number;
  readonly isIdle: boolean;
  readonly callback: () => void;
}

/**
 * Time that jumps to the next timer whenever the program has nothing else to do. Each timer fires in an
 * immediate of its own, and Node runs all promise work between two immediates.
 */
export class VirtualClock implements Clock {
  readonly #random: Random;
  readonly #timers = new Tree<Timer, undefined>((a, b) => a.at - b.at || a.number - b.number);
  #elapsed = 0;
  #numbers = 0;
  /** The timers that are not idle. Without any, time stands still, and the process may exit. */
  #awaited = 0;
  #stepsQueued = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  now(): number {
    return START + Math.floor(this.#elapsed);
  }

  elapsed(): number {
    return this.#elapsed;
  }

  after(ms: number, callback: () => void): Cancel {
    return this.#set(ms, callback, ms === Infinity);
  }

  /** It fires only if time passes for another reason. */
  idly(ms: number, callback: () => void): Cancel {
    return this.#set(ms, callback, true);
  }

  defer(callback: () => void): void {
    systemClock.defer(callback);
  }

  random(): number {
    return this.#random.fraction();
  }

  uniqueId(): string {
    return this.#random.uuid();
  }

  #set(ms: number, callback: () => void, isIdle: boolean): Cancel {
    const at = this.#elapsed + (ms > 0 ? Math.ceil(ms * PARTS_PER_MS) / PARTS_PER_MS : 0);
    const timer = { at, number: this.#numbers++, isIdle, callback };
    this.#timers.set(timer, undefined);
    if (!isIdle) this.#awaited++;
    this.#stepSoon();
    return (): void => this.#remove(timer);
  }

  #remove(timer: Timer): void {
    if (this.#timers.delete(timer) && !timer.isIdle) this.#awaited--;
  }

  #stepSoon(): void {
    if (this.#stepsQueued > 0 || this.#awaited === 0) return;
    for (; this.#stepsQueued < STEPS_PER_TURN; this.#stepsQueued++) systemClock.after(0, this.#step);
  }

  readonly #step = (): void => {
    this.#stepsQueued--;
    if (this.#awaited === 0) return;
    const timer = this.#timers.firstKey() as Timer;
    this.#remove(timer);
    this.#elapsed = timer.at;
    this.#stepSoon();
    timer.callback();
  };
}
