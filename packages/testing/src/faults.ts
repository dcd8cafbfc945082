import { createHash } from "node:crypto";
import { type Decorator, KvError } from "@polykv/core";
import { type Call, checkInteger, checkNumber, checkSettings, isWrite, uncertain } from "@polykv/core/backend";

/** How often each failure strikes a call, from 0 (the default) to 1. Together they are at most 1. */
export interface FaultOptions {
  /** The same seed and calls give the same failures. Default 1. */
  seed?: number;
  /** Reads and writes. The write is not applied. */
  unavailable?: number;
  /** Writes only. Half of them are applied. */
  uncertain?: number;
  /** Writes only. The write is not applied. */
  conflict?: number;
  /** The Store methods that may fail, such as "incrBy". Default all. */
  operations?: readonly string[];
}

type Fate = "spared" | "unavailable" | "conflict" | "lost request" | "lost reply";

/** Fails calls at random, as real backends can, to test how a program copes. */
export function faults(options: FaultOptions = {}): Decorator {
  checkSettings("faults", options, ["seed", "unavailable", "uncertain", "conflict", "operations"]);
  const rate = (name: "unavailable" | "uncertain" | "conflict"): number =>
    checkNumber(`faults: ${name}`, options[name] ?? 0, 0);
  const rates = { unavailable: rate("unavailable"), uncertain: rate("uncertain"), conflict: rate("conflict") };
  if (rates.unavailable + rates.uncertain + rates.conflict > 1 + Number.EPSILON) {
    throw new KvError("INVALID_ARGUMENT", "faults: the rates are fractions, and must add up to at most 1");
  }
  const random = seeded(checkInteger("faults: seed", options.seed ?? 1));

  function fateOf({ command, origin }: Call): Fate {
    if (options.operations && !options.operations.includes(origin.operation)) return "spared";
    const draw = random();
    if (draw < rates.unavailable) return "unavailable";
    if (!isWrite(command)) return "spared";
    if (draw < rates.unavailable + rates.conflict) return "conflict";
    if (draw < rates.unavailable + rates.conflict + rates.uncertain)
      return random() < 0.5 ? "lost request" : "lost reply";
    return "spared";
  }

  return (inner) => ({
    ...inner,
    run(calls: readonly Call[]): Promise<unknown>[] {
      const fates = calls.map(fateOf);
      const isSent = (fate: Fate | undefined): boolean => fate === "spared" || fate === "lost reply";
      const results = fates.some(isSent) ? inner.run(calls.filter((_, index) => isSent(fates[index]))) : [];
      let next = 0;
      return fates.map((fate) => {
        const result = isSent(fate) ? (results[next++] as Promise<unknown>) : Promise.resolve();
        const fail = (): Promise<never> => Promise.reject(errorOf(fate));
        return fate === "spared" ? result : result.then(fail, fail);
      });
    },
  });
}

function errorOf(fate: Fate): KvError {
  if (fate === "unavailable") return new KvError("UNAVAILABLE", "faults() injected an outage; try again");
  if (fate === "conflict") return new KvError("CONFLICT", "faults() injected contention; try again");
  return uncertain("faults() injected a lost message");
}

/** Numbers from 0 up to 1, each a hash of the seed and its turn. */
function seeded(seed: number): () => number {
  let turn = 0;
  return (): number => createHash("sha256").update(`${seed}:${turn++}`).digest().readUInt32BE() / 2 ** 32;
}
