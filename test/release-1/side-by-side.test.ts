// During a deploy, release 1 and today's code work on the same data.

import fc from "fast-check";
import * as polykv from "polykv";
import { dynamodb } from "polykv/dynamodb";
import { redis } from "polykv/redis";
import { describe, expect, onTestFinished, test } from "vitest";
import { runs } from "../support/actions.js";
import { dynamodbEndpoint, emptyStore, lender, newTable, redisUrl, unique } from "../support/backends.js";
import { codeOf, errorOf, sleep, times } from "../support/helpers.js";
import { onToday, release1 } from "./modules.js";

const today = { ...polykv, redis, dynamodb, outcomeOf: onToday.outcomeOf };
const VERSIONS = [release1, today];

const OPTIONS = {
  redis: async () => ({ client: lender(redisUrl, { keyPrefix: `${unique()}:` }) }),
  dynamodb: async () => ({ table: await newTable(), endpoint: dynamodbEndpoint }),
};

/** A store of each version, on the same empty place. */
async function bothOn(name) {
  const options = await OPTIONS[name]();
  const stores = VERSIONS.map((version) => version.createStore(version[name](options)));
  onTestFinished(() => Promise.all(stores.map((store) => store.close())));
  return stores;
}

describe.each([
  ["redis", 60],
  ["dynamodb", 15],
])("on %s", (name, programs) => {
  test("each version runs on its own core", async () => {
    for (const [turn, store] of (await bothOn(name)).entries()) {
      await store.set("k", "text");
      const error = await errorOf(store.incrBy("k", 1));
      expect([error.code, VERSIONS.findIndex(({ KvError }) => error instanceof KvError)]).toEqual([
        "NOT_AN_INTEGER",
        turn,
      ]);
    }
  });

  test("random programs whose calls alternate between the versions give what they give on memory", async () => {
    const [reference, stores] = await Promise.all([emptyStore("memory"), bothOn(name)]);
    const inspection = release1.inspection.flatMap((action) => VERSIONS.map((_, turn) => [turn, action]));
    const program = fc.array(fc.tuple(fc.nat(1), release1.action), { minLength: 10, maxLength: 50, size: "max" });
    let round = 0;
    const property = fc.asyncProperty(program, async (steps) => {
      const space = String(round++);
      const onMemory = reference.with(today.namespace(space));
      const views = stores.map((store, turn) => store.with(VERSIONS[turn].namespace(space)));
      for (const [turn, action] of [...steps, ...inspection]) {
        const actual = await VERSIONS[turn].outcomeOf(views[turn], action);
        expect([action, actual]).toStrictEqual([action, await today.outcomeOf(onMemory, action)]);
      }
    });
    await fc.assert(property, runs(programs));
  });

  test.each([
    ["incrBy", (store) => store.incrBy("k", 1)],
    ["hIncrBy", (store) => store.hIncrBy("k", "f", 1)],
    ["zIncrBy", (store) => store.zIncrBy("k", "m", 1)],
    ["update", (store) => store.update("k", (count = 0) => Number(count) + 1).then(Number)],
    ["transaction", (store) => store.transaction(countIn)],
  ])("concurrent increments by %s each count once", async (_, increment) => {
    const stores = await bothOn(name);
    const totals = [];
    await Promise.all(
      times(4, async (caller) => {
        for (let left = 8; left > 0; left--) totals.push(await increment(stores[caller % 2]));
      }),
    );
    expect(totals.sort((first, second) => first - second)).toEqual(times(32, (index) => index + 1));
  });

  test("a lock that one version holds is refused to the other", async () => {
    const stores = await bothOn(name);
    for (const [holder, other] of [stores, stores.toReversed()]) {
      await using lock = await holder.lock("job", { ttlMs: 60_000 });
      expect([await codeOf(other.lock("job", { ttlMs: 60_000 })), await lock.extend(60_000)]).toEqual([
        "CONFLICT",
        true,
      ]);
    }
  });

  test("contenders for a lock hold it one at a time, with rising tokens", async () => {
    const stores = await bothOn(name);
    const tokens = [];
    await Promise.all(
      times(8, async (caller) => {
        const store = stores[caller % 2];
        await using lock = await store.lock("job", { ttlMs: 60_000, waitMs: 60_000 });
        const count = Number((await store.get("count")) ?? 0);
        await sleep(2);
        await store.set("count", count + 1);
        tokens.push(lock.token);
      }),
    );
    expect(await stores[0].get("count")).toBe("8");
    expect(tokens).toEqual([...new Set(tokens)].sort((first, second) => first - second));
  });
});

async function countIn(tx) {
  const total = Number((await tx.get("k")) ?? 0) + 1;
  tx.set("k", total);
  return total;
}
