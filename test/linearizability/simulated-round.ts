import { batching, createStore } from "polykv";
import { Model } from "../../packages/simulate/src/model.js";
import { runHistories } from "./runner.js";
import { stacksOn } from "./stacks.js";

/** Longer than any request stays on its way. */
const LANDED_MS = 6_000;

/** Plays histories on a simulated table of their own, which keeps memory bounded and a replay short. */
export function playRound(seed, { patience, lateMs, faults = 0.05, ...options }) {
  const model = new Model({ seed, faults, lateMs });
  const open = () => createStore(model.connect(patience));
  const lone = open();
  return runHistories({
    seed,
    operations: 5_000,
    stacks: { ...stacksOn(open), "one client": [lone] },
    reader: open().with(batching()),
    settled: () => model.sleep(LANDED_MS),
    allowsHalves: true,
    keepsKeys: true,
    ...options,
  });
}
