import type { Decorator, Key } from "@polykv/core";
import { type Call, checkNumber, keyId, type Observer, type Watcher, watchOperations } from "@polykv/core/backend";
import { formatProfile } from "./format.js";
import type { Profile } from "./profile.js";
import { Tally } from "./tally.js";

/** When and whom a profiler tells of slow calls. */
export interface ProfilingOptions {
  /** Default 100. */
  slowMs?: number;
  /** Hears of each call that took at least `slowMs`. What it throws is dropped. */
  onSlow?: (call: { operation: string; key?: Key; ms: number }) => void;
}

/** The profiling decorator, and a handle on its counts. */
export type Profiling = Decorator & {
  /** The counts so far. */
  report(): Profile;
  /** The report as an aligned table. */
  format(): string;
  /** Starts counting from zero. */
  reset(): void;
};

/**
 * Counts calls where it sits and, wherever it sits, the requests and DynamoDB capacity that they
 * cause. A request shared with other views' calls has its capacity divided. Bounded memory.
 */
export function profiling(options: ProfilingOptions = {}): Profiling {
  const { slowMs = 100, onSlow } = options;
  checkNumber("profiling: slowMs", slowMs, 0);
  let tally = new Tally();

  const observer: Observer = (request, share) => tally.request(request, share);
  const watcher: Watcher = ({ operation, key }, calls) => {
    const started = performance.now();
    for (const used of keysOf(calls)) tally.keys.add(used);
    return (failure) => {
      const ms = performance.now() - started;
      tally.operation(operation, ms, failure !== undefined);
      if (ms >= slowMs) return onSlow?.(key === undefined ? { operation, ms } : { operation, key, ms });
    };
  };
  const decorator: Decorator = (inner) => ({
    ...watchOperations(inner, watcher),
    context: { ...inner.context, observers: new Map(inner.context.observers).set(observer, 1) },
  });
  return Object.assign(decorator, {
    report: (): Profile => tally.report(),
    format: (): string => formatProfile(tally.report()),
    reset(): void {
      tally = new Tally();
    },
  });
}

function keysOf(calls: readonly Call[]): Iterable<Key> {
  const keys = calls.flatMap(({ command }): readonly Key[] => {
    if (command.op === "scan") return [];
    if (command.op === "snapshot") return command.keys;
    return command.op === "atomic" ? command.steps.map((step) => step.key) : [command.key];
  });
  return keys.length > 1 ? new Map(keys.map((key) => [keyId(key), key])).values() : keys;
}
