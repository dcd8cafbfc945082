// Programs with a mistake that memory forgives, each beside its right version.

import { createStore, eventuallyConsistent, KvError, memory } from "polykv";
import { simulateDynamoDB } from "polykv/simulate";
import { expect, test } from "vitest";
import { times } from "../support/helpers.js";

const SEEDS = times(100, (index) => index + 1);

/** A program gets two clients, and resolves to whether all went well. */
async function failingSeeds(program, faults) {
  const failing = [];
  for (const seed of SEEDS) {
    const { connect } = simulateDynamoDB({ seed, faults });
    if (!(await program(createStore(connect()), createStore(connect())))) failing.push(seed);
  }
  return failing;
}

const readOwnWrite =
  (...decorators) =>
  async (store) => {
    await store.set("name", "Ada");
    return (await store.with(...decorators).get("name")) === "Ada";
  };

const audit = (options) => async (store, auditor) => {
  await store.setMany([
    ["a", 100],
    ["b", 0],
  ]);
  const [, balances] = await Promise.all([
    store.atomicWrite().incrBy("a", -10).incrBy("b", 10).exec(),
    auditor.get("a").then(() => auditor.getMany(["a", "b"], options)),
  ]);
  return Number(balances[0]) + Number(balances[1]) === 100;
};

async function untilAnswered(call) {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof KvError && (error.retryable || error.code === "UNCERTAIN"))) throw error;
    }
  }
}

const credits = (credit) => async (first, second) => {
  await Promise.all(
    [first, second].map(async (store, client) => {
      for (let at = 0; at < 3; at++) await untilAnswered(() => credit(store, `${client}:${at}`));
    }),
  );
  return (await untilAnswered(() => first.get("balance"))) === "6";
};

test.each([
  ["reading one's own write eventually", readOwnWrite(eventuallyConsistent()), readOwnWrite(), 0],
  ["checking an invariant with a plain getMany", audit({}), audit({ snapshot: true }), 0],
  [
    "repeating an increment after UNCERTAIN",
    credits((store) => store.incrBy("balance", 1)),
    credits((store, id) => store.atomicWrite().setNX(`credit:${id}`, 1).incrBy("balance", 1).exec()),
    0.1,
  ],
])(
  "%s passes on memory and fails under some seed, and its right version under none",
  async (_, wrong, right, faults) => {
    const store = createStore(memory());
    expect(await wrong(store, store)).toBe(true);
    expect((await failingSeeds(wrong, faults)).length).toBeGreaterThan(2);
    expect(await failingSeeds(right, faults)).toEqual([]);
  },
);
