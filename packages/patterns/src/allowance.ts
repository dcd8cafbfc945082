/** What an id has used in one window, and in the window before. That one counts as 0 unless windows slide. */
export interface Usage {
  readonly before: number;
  count: number;
}

/** The arithmetic of a rate limit. */
export class Allowance {
  readonly limit: number;
  readonly windowMs: number;
  readonly sliding: boolean;

  constructor(limit: number, windowMs: number, sliding: boolean) {
    this.limit = limit;
    this.windowMs = windowMs;
    this.sliding = sliding;
  }

  /** The number of the window that holds this time. */
  windowAt(now: number): number {
    return Math.floor(now / this.windowMs);
  }

  /** It is negative where too much was used. The window before weighs as much as is left of this one. */
  remaining({ before, count }: Usage, now: number): number {
    return this.limit - count - Math.ceil((before * this.#leftMs(now)) / this.windowMs);
  }

  /** The wait until `wanted` remains, or as near to it as the limit allows. */
  waitMs({ before, count }: Usage, now: number, wanted: number): number {
    const leftMs = this.#leftMs(now);
    const spare = Math.max(0, this.limit - wanted);
    if (!this.sliding || before + count === 0) return leftMs;
    if (count <= spare) return leftMs - Math.floor(((spare - count) * this.windowMs) / before);
    return leftMs + this.windowMs - Math.floor((spare * this.windowMs) / count);
  }

  #leftMs(now: number): number {
    return (this.windowAt(now) + 1) * this.windowMs - now;
  }
}
