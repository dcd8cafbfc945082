import { simulateDynamoDB } from "polykv/simulate";
import { conformance } from "polykv/testing";
import { Model } from "../../packages/simulate/src/model.js";
import { decorate, decorators } from "../support/stacks.js";

/** The suite reads its own writes, so its eventual reads get replicas that keep up. */
function withoutLag(seed) {
  const model = new Model({ seed, faults: 0, lagMs: 0 });
  return { connect: () => model.connect(), advance: (ms) => model.sleep(ms) };
}

for (const [seed, stack] of [[], ["batching"], ["caching"], Object.keys(decorators)].entries()) {
  const { connect, advance } = stack.includes("eventuallyConsistent") ? withoutLag(seed) : simulateDynamoDB({ seed });
  conformance(["simulation", ...stack].join(" + "), () => decorate(connect(), stack), { wait: advance });
}
