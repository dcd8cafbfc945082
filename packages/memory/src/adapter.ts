import type { Backend } from "@polykv/core";
import {
  type AnyCall,
  type AnyCommand,
  checkFunction,
  checkNumber,
  checkSettings,
  refusal,
  reportRequest,
} from "@polykv/core/backend";
import { FEATURES, systemClock, withImmediate } from "@polykv/core/internal";
import { Engine } from "./engine.js";

/**
 * A backend in this process, with the limits of production. `now` lets a test move time. It holds
 * no timer that keeps a process alive, and frees expired keys.
 */
export function memory(options: { now?: () => number } = {}): Backend {
  const { now = (): number => Date.now() } = checkSettings("memory", options, ["now"]);
  checkFunction("memory: now", now);
  checkNumber("memory: what now returns", now());
  let engine: Engine | undefined = new Engine(now);

  function execute(command: AnyCommand): unknown {
    if (!engine) throw refusal("CLOSED");
    return engine.execute(command);
  }

  function runOne({ command, context }: AnyCall): Promise<unknown> {
    try {
      if (engine && context.signal?.aborted) throw refusal("ABORTED", { cause: context.signal.reason });
      return Promise.resolve(execute(command));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  function run(calls: readonly AnyCall[]): Promise<unknown>[] {
    if (calls.length === 1 && !calls[0]?.context.observers) return [runOne(calls[0] as AnyCall)];
    const started = systemClock.elapsed();
    const results = calls.map(runOne);
    // A run stands for a round trip, so that a profile on memory shows what batching and caching save.
    reportRequest(calls, { name: "run", ms: systemClock.elapsed() - started });
    return results;
  }

  return {
    source: { system: "memory", now, features: FEATURES },
    context: {},
    run: withImmediate(run, execute),
    async close(): Promise<void> {
      engine = undefined;
    },
  };
}
