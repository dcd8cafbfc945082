/** A span of time that is most often short. */
export interface Delay {
  readonly leastMs: number;
  readonly usualMs: number;
  /** The share of cases that may take up to `longestMs`, and not only up to `usualMs`. */
  readonly slowShare: number;
  readonly longestMs: number;
}

/** All of a simulation's chance: Marsaglia's xorshift128. */
export class Random {
  readonly #state: Uint32Array;

  constructor(seed: number) {
    const high = scramble(Math.floor(seed / 2 ** 32));
    this.#state = Uint32Array.from([1, 2, 3, 4], (word) => scramble(scramble(seed) + scramble(high + word)));
  }

  /** From 0 up to 1. */
  fraction(): number {
    return this.#word() / 2 ** 32;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.#word() % choices.length] as T;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const result = [...items];
    for (let at = result.length - 1; at > 0; at--) {
      const other = this.#word() % (at + 1);
      [result[at], result[other]] = [result[other] as T, result[at] as T];
    }
    return result;
  }

  delayMs({ leastMs, usualMs, slowShare, longestMs }: Delay): number {
    const mostMs = this.fraction() < slowShare ? longestMs : usualMs;
    return leastMs + this.fraction() * (mostMs - leastMs);
  }

  uuid(): string {
    const bytes = Buffer.allocUnsafe(16);
    for (let at = 0; at < 16; at += 4) bytes.writeUInt32BE(this.#word(), at);
    return bytes.toString("hex").replace(/(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-");
  }

  #word(): number {
    const state = this.#state;
    const oldest = state[0] as number;
    const newest = state[3] as number;
    const mixed = oldest ^ (oldest << 11);
    state[0] = state[1] as number;
    state[1] = state[2] as number;
    state[2] = newest;
    state[3] = newest ^ (newest >>> 19) ^ mixed ^ (mixed >>> 8);
    return state[3];
  }
}

/** Spreads neighbouring numbers over all 32 bits. */
export function scramble(number: number): number {
  let bits = number >>> 0;
  for (let round = 0; round < 3; round++) bits = Math.imul(bits ^ (bits >>> 15), 0x2c1b3c6d) + 0x297a2d39;
  return (bits ^ (bits >>> 16)) >>> 0;
}
