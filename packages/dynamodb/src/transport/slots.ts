/** First in, first out. Two stacks make a queue that stays O(1) with any number of waiters. */
class Waiters {
  #arriving: (() => void)[] = [];
  #leaving: (() => void)[] = [];

  join(): Promise<void> {
    return new Promise((resolve) => this.#arriving.push(resolve));
  }

  next(): (() => void) | undefined {
    if (this.#leaving.length === 0) [this.#leaving, this.#arriving] = [this.#arriving.reverse(), this.#leaving];
    return this.#leaving.pop();
  }
}

/** Lets a bounded number of requests run at once. Work that has begun goes before new work. */
export class Slots {
  #free: number;
  readonly #begun = new Waiters();
  readonly #new = new Waiters();

  constructor(size: number) {
    this.#free = size;
  }

  take(hasBegun: boolean): Promise<void> | undefined {
    if (this.#free === 0) return (hasBegun ? this.#begun : this.#new).join();
    this.#free--;
    return undefined;
  }

  give(): void {
    const next = this.#begun.next() ?? this.#new.next();
    if (next) next();
    else this.#free++;
  }
}
