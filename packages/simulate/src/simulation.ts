import type { Backend, Patience } from "@polykv/core";
import { checkInteger, checkNumber, checkSettings } from "@polykv/core/backend";
import { invalid } from "@polykv/core/internal";
import { Model } from "./model.js";

/** What decides a run. */
export interface SimulationOptions {
  /** The same seed and program give the same run. Default 1. */
  seed?: number;
  /** The share of requests that are lost, answered with a 500, delivered late, or whose reply is lost. Default 0. */
  faults?: number;
}

/** One simulated table, and its clock. */
export interface Simulation {
  /** Another process's backend on the same table. */
  connect(options?: Patience): Backend;
  /** Its clock, in milliseconds since 1970. Time passes only while a call waits, or by `advance`. */
  now(): number;
  /** Waits for `ms` of virtual time, in which other calls go on. */
  advance(ms: number): Promise<void>;
}

/**
 * The DynamoDB adapter on a table in this process, which does what AWS may: it answers out of order, serves stale
 * eventual reads, shows a transaction item by item, cancels transactions that meet, throttles a hot key, and leaves
 * a batch unfinished when it is throttled or too large. A profiler reports the requests and capacity that AWS would.
 * It needs no AWS SDK and no real waiting.
 *
 * @example
 * const simulation = simulateDynamoDB({ seed: 7, faults: 0.05 });
 * const store = createStore(simulation.connect());
 */
export function simulateDynamoDB(options?: SimulationOptions): Simulation {
  const { seed = 1, faults = 0 } = checkSettings("simulateDynamoDB", options, ["seed", "faults"]);
  checkInteger("simulateDynamoDB: seed", seed);
  if (checkNumber("simulateDynamoDB: faults", faults, 0) > 1)
    throw invalid("simulateDynamoDB: faults is a share of the requests, from 0 to 1");
  const model = new Model({ seed, faults });
  return {
    connect: (patience) => model.connect(checkSettings("connect", patience, ["timeoutMs", "retry"])),
    now: () => model.clock.now(),
    async advance(ms: number): Promise<void> {
      if (checkNumber("advance: ms", ms, 0) === Infinity) throw invalid("advance: ms must be finite");
      await model.sleep(ms);
    },
  };
}
