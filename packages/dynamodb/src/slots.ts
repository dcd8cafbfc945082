/** Lets a bounded number of requests run at once, first come first served. */
export class Slots {
  #free: number;
  // Two stacks make a queue that stays O(1) with any number of waiters.
  #arriving: (() => void)[] = [];
  #leaving: (() => void)[] = [];

  constructor(size: number) {
    this.#free = size;
  }

  take(): Promise<void> | undefined {
    if (this.#free === 0) return new Promise((resolve) => this.#arriving.push(resolve));
    this.#free--;
    return undefined;
  }

  give(): void {
    if (this.#leaving.length === 0) [this.#leaving, this.#arriving] = [this.#arriving.reverse(), this.#leaving];
    const next = this.#leaving.pop();
    if (next) next();
    else this.#free++;
  }
}
