import type { Clock } from "@polykv/core/internal";
import { Recent } from "./recent.js";

const WINDOW_MS = 1_000;

interface Usage {
  units: number;
  /** Oldest first. */
  readonly requests: { readonly at: number; readonly units: number }[];
}

/** Holds each partition key to so many units in any one second. With a local index, DynamoDB never splits one. */
export class Throughput {
  readonly #clock: Clock;
  readonly #limit: number;
  readonly #usage: Recent<Usage>;

  constructor(clock: Clock, unitsPerSecond: number) {
    this.#clock = clock;
    this.#limit = unitsPerSecond;
    this.#usage = new Recent(clock, WINDOW_MS);
  }

  hasRoom(pk: string, units: number): boolean {
    const usage = this.#usage.get(pk);
    if (!usage) return true;
    const { requests } = usage;
    const since = this.#clock.elapsed() - WINDOW_MS;
    while (requests[0] && requests[0].at <= since) usage.units -= requests.shift()?.units ?? 0;
    // A transaction can cost more than a second's worth, and must not wait for ever.
    return usage.units + Math.min(units, this.#limit / 2) <= this.#limit;
  }

  use(pk: string, units: number): void {
    const usage = this.#usage.get(pk) ?? { units: 0, requests: [] };
    usage.units += units;
    usage.requests.push({ at: this.#clock.elapsed(), units });
    this.#usage.set(pk, usage);
  }

  /** Uses the units if there is room for them. */
  take(pk: string, units: number): boolean {
    if (!this.hasRoom(pk, units)) return false;
    this.use(pk, units);
    return true;
  }
}
