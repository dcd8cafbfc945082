import fc from "fast-check";
import { batching, caching, createStore, memory, profiling } from "polykv";
import { simulateDynamoDB } from "polykv/simulate";
import { expect, test } from "vitest";
import { action, inspection, oneByOne, runs } from "../support/actions.js";

const program = fc.array(action, { minLength: 10, maxLength: 50, size: "max" }).map((own) => [...own, ...inspection]);

test.each([
  ["bare", () => []],
  ["under decorators", () => [batching(), caching({ ttlMs: Infinity }), profiling()]],
])("random programs give the same results and error codes on the simulation as on memory, %s", (_, decorators) =>
  fc.assert(
    fc.asyncProperty(program, fc.integer(), async (actions, seed) => {
      const simulated = createStore(simulateDynamoDB({ seed }).connect()).with(...decorators());
      expect(await oneByOne(simulated, actions)).toStrictEqual(await oneByOne(createStore(memory()), actions));
    }),
    runs(50),
  ),
);
