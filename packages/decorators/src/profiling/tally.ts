import type { Request } from "@polykv/core/backend";
import { Histogram } from "./histogram.js";
import { HotKeys } from "./hot-keys.js";
import type { Profile } from "./profile.js";

/** A profiler's counts. */
export class Tally {
  readonly keys = new HotKeys();
  readonly #operations = new Map<string, { errors: number; times: Histogram }>();
  readonly #requests = new Map<string, Profile["requests"][string]>();
  #readUnits = 0;
  #writeUnits = 0;

  operation(name: string, ms: number, failed: boolean): void {
    const counts = this.#operations.get(name) ?? { errors: 0, times: new Histogram() };
    this.#operations.set(name, counts);
    counts.times.add(ms);
    if (failed) counts.errors++;
  }

  request({ name, ms, readUnits = 0, writeUnits = 0 }: Request, share: number): void {
    const { count = 0, totalMs = 0 } = this.#requests.get(name) ?? {};
    this.#requests.set(name, { count: count + 1, totalMs: totalMs + ms });
    this.#readUnits += readUnits * share;
    this.#writeUnits += writeUnits * share;
  }

  report(): Profile {
    const operations = Array.from(this.#operations, ([name, { errors, times }]) => [
      name,
      { count: times.count, errors, totalMs: times.total, p50Ms: times.quantile(0.5), p99Ms: times.quantile(0.99) },
    ]);
    return {
      operations: Object.fromEntries(operations),
      requests: Object.fromEntries(Array.from(this.#requests, ([name, counts]) => [name, { ...counts }])),
      readUnits: withoutDust(this.#readUnits),
      writeUnits: withoutDust(this.#writeUnits),
      hotKeys: this.keys.top(10),
    };
  }
}

/** Shares are fractions, whose sums come out as 2.9999999999999996. */
function withoutDust(units: number): number {
  return Number(units.toPrecision(12));
}
