// What the simulation found in the adapter.

import { backendOn } from "@polykv/dynamodb";
import { createStore, profiling } from "polykv";
import { expect, test } from "vitest";
import { connectionReset } from "../../packages/simulate/src/errors.js";
import { Model } from "../../packages/simulate/src/model.js";
import { TABLE_NAME } from "../../packages/simulate/src/table/schema.js";

/** A store whose first requests meet these fates, each a function of the true reply. */
function storeWith(...fates) {
  const { network, clock } = new Model({ seed: 1, faults: 0 });
  const send = (...request) => {
    const reply = network.send(...request);
    return fates.shift()?.(reply) ?? reply;
  };
  return createStore(backendOn({ send, close() {} }, clock, { table: TABLE_NAME }));
}

const reset = (reply) => reply.then(({ ConsumedCapacity }) => Promise.reject(connectionReset({ ConsumedCapacity })));
const silence = () => new Promise(() => {});

test("a silent request goes again, also where an earlier attempt had failed otherwise", async () => {
  expect(await storeWith(reset, silence).get("k")).toBeUndefined();
  const store = storeWith(reset, silence);
  expect([await store.atomicWrite().incrBy("n", 1).exec(), await store.get("n")]).toEqual([{ ok: true }, "1"]);
});

test("a profiler counts the repeat of an atomic write as reads", async () => {
  const profiler = profiling();
  await storeWith(reset).with(profiler).atomicWrite().set("k", "v").exec();
  expect(profiler.report()).toMatchObject({
    requests: { TransactWriteItems: { count: 2 } },
    readUnits: 2,
    writeUnits: 2,
  });
});
