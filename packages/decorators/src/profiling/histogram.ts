const STEP = Math.log(1.04);
const SHORTEST_MS = 0.0001;

/** Durations in buckets that each span 4%, so that any number of them takes a few hundred counts. */
export class Histogram {
  count = 0;
  total = 0;
  #longest = 0;
  readonly #buckets = new Map<number, number>();

  add(ms: number): void {
    const bucket = Math.round(Math.log(Math.max(ms, SHORTEST_MS)) / STEP);
    this.#buckets.set(bucket, (this.#buckets.get(bucket) ?? 0) + 1);
    this.count++;
    this.total += ms;
    this.#longest = Math.max(this.#longest, ms);
  }

  quantile(fraction: number): number {
    let seen = 0;
    for (const [bucket, count] of [...this.#buckets].sort(([a], [b]) => a - b)) {
      seen += count;
      if (seen >= fraction * this.count) return Math.min(Math.exp(bucket * STEP), this.#longest);
    }
    return 0;
  }
}
