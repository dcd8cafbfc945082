// Each kind of operation under each kind of fault. Its outcome and its effect are held to those on memory.

import { namespace } from "polykv";
import { expect, test } from "vitest";
import { inspection, outcomeOf } from "../support/actions.js";
import { emptyStore } from "../support/backends.js";
import { codeOf, sleep } from "../support/helpers.js";
import { inTurn, proxied, QUICK } from "../support/proxied.js";

const SETUP = [
  "batch",
  [
    ["set", "a", 1],
    ["hSet", "b", { f: 1 }],
    ["sAdd", "{é}*[", "m"],
    ["zAdd", "a", "m", 1],
    ["set", ["a", "n"], 1],
  ],
];

const READS = [
  ["get", "a"],
  ["getMany", ["a", ["a", "n"]]],
  ["getMany", ["a", "b"], { snapshot: true }],
  ["hGetAll", "b"],
  ["zRangeByLex", "a"],
  ["zCount", "a"],
  ["range", "a"],
];
const REPEATABLE = [
  ["set", "a", 2],
  [
    "setMany",
    [
      ["a", 2],
      ["b", 2],
    ],
  ],
  ["deleteMany", ["a", "b"]],
  ["sAdd", "{é}*[", "n"],
  ["sRem", "{é}*[", "m"],
  ["hSet", "b", { g: 1 }],
  ["hDel", "b", "f"],
  ["zAdd", "a", "m", 2],
  ["zRem", "a", "m"],
];
const ONCE = [
  ["incrBy", "a", 1],
  ["hIncrBy", "b", "f", 1],
  ["zIncrBy", "a", "new", 1],
  ["setNX", ["a", "new"], 1],
  ["setXX", "a", 2],
  ["compareAndSwap", "a", 1, 2],
  ["hSetNX", "b", "g", 1],
  ["delete", "a"],
  ["expire", "a", 3_600_000],
];
const ATOMIC = [
  [
    "atomicWrite",
    [
      ["incrBy", "a", 1],
      ["setNX", ["b", "new"], 1],
    ],
  ],
  ["transaction", [["set", "a", 2]]],
];
const CLEARS = [
  ["zClear", "a"],
  ["deleteRange", "a"],
];

/** For each fault: whether the request is applied, and whether the client can know. */
const FAULTS = {
  redis: {
    "lose request": "dropped",
    reset: "dropped",
    "lose reply": "applied",
    LOADING: "refused",
    BUSY: "refused",
    TRYAGAIN: "refused",
  },
  dynamodb: {
    "lose request": "dropped",
    reset: "dropped",
    500: "dropped",
    "lose reply": "applied",
    "cut reply": "applied",
    "500 reply": "applied",
    throttle: "refused",
    conflict: "refused",
  },
};

const stateOf = (store) => outcomeOf(store, ["batch", inspection.filter(([method]) => method !== "scan")]);

/** Whether the caller cannot be told the result. On Redis the log always tells it. */
function isUncertain(name, fate, action) {
  if (name === "redis" || fate === "refused" || !ONCE.includes(action)) return false;
  // On DynamoDB only a stamp tells it, and a delete leaves none.
  return fate === "dropped" || action[0] === "delete";
}

for (const [name, faults] of Object.entries(FAULTS)) {
  test.each(Object.entries(faults))(`${name}: every operation under "%s"`, async (fault, fate) => {
    const { store, proxy, direct } = await proxied(name, { ...QUICK, timeoutMs: 10_000 });
    const reference = await emptyStore("memory");
    const actions = [...READS, ...REPEATABLE, ...ONCE, ...ATOMIC, ...CLEARS];
    // A lost write on DynamoDB waits before it goes again, so there the actions run side by side.
    const [armed, spoiled] = [new Set(), new Set()];
    proxy.rule = (request) => {
      const space = /case(\d+):/.exec(JSON.stringify(request))?.[1];
      if (!armed.delete(space)) return undefined;
      spoiled.add(space);
      return /^[A-Z]+$/.test(fault) ? { error: fault } : fault;
    };
    async function run(action, index) {
      const [faulty, sound, model] = [store, direct, reference].map((each) => each.with(namespace(`case${index}`)));
      await Promise.all([outcomeOf(faulty, SETUP), outcomeOf(model, SETUP)]);
      armed.add(String(index));
      const outcome = await outcomeOf(faulty, action);
      const uncertain = isUncertain(name, fate, action);
      const expected = uncertain && fate === "dropped" ? undefined : await outcomeOf(model, action);
      expect(outcome, action[0]).toEqual(uncertain ? { code: "UNCERTAIN" } : expected);
      expect(await stateOf(sound), action[0]).toEqual(await stateOf(model));
    }
    const started = [];
    for (const [index, action] of actions.entries()) {
      started.push(run(action, index));
      if (name === "redis") await started.at(-1);
      else await expect.poll(() => spoiled.size, { interval: 5, timeout: 10_000 }).toBe(index + 1);
    }
    await Promise.all(started);
    expect(spoiled.size).toBe(actions.length);
  });

  test.each(["stall", "stall reply"])(
    `${name}: under "%s" calls end by their deadline, and the next one works`,
    async (fault) => {
      const { open, proxy, direct } = await proxied(name);
      const calls = [
        (store) => store.get("k"),
        (store) => store.set("k", "v"),
        (store) => store.incrBy("n", 1),
        (store) => store.atomicWrite().incrBy("m", 1).exec(),
      ];
      const stores = calls.map(() => open({ ...QUICK, timeoutMs: 1_000 }));
      await Promise.all(stores.map((store) => store.get("warm-up")));
      proxy.rule = () => fault;
      expect(await Promise.all(calls.map((call, index) => codeOf(call(stores[index]))))).toEqual([
        "UNAVAILABLE",
        "UNCERTAIN",
        "UNCERTAIN",
        "UNCERTAIN",
      ]);
      proxy.rule = () => undefined;
      await Promise.all(stores.map((store) => store.incrBy("after", 1)));
      expect(await direct.getMany(["n", "m", "after"])).toEqual(
        fault === "stall" ? [undefined, undefined, "4"] : ["1", "1", "4"],
      );
    },
  );

  test(`${name}: a write reported UNAVAILABLE is not sent when the server is back`, async () => {
    const { store, proxy, direct } = await proxied(name, { timeoutMs: 200 });
    await proxy.stop();
    await codeOf(store.get("notices the outage"));
    expect(await Promise.all([store.set("a", 1), store.incrBy("b", 1)].map(codeOf))).toEqual([
      "UNAVAILABLE",
      "UNAVAILABLE",
    ]);
    await proxy.start();
    await expect.poll(() => codeOf(store.get("k")), { timeout: 10_000 }).toBe("ok");
    await sleep(300);
    expect(await direct.getMany(["a", "b"])).toEqual([undefined, undefined]);
  });

  test(`${name}: a lock whose reply is lost is had, and so is a release`, async () => {
    const { store, proxy, direct } = await proxied(name);
    proxy.rule = inTurn("lose reply");
    const lock = await store.lock("l", { ttlMs: 60_000 });
    expect(await codeOf(direct.lock("l", { ttlMs: 1 }))).toBe("CONFLICT");
    proxy.rule = inTurn("lose reply");
    expect(await lock.release()).toBe(true);
    expect((await direct.lock("l", { ttlMs: 1 })).token).toBeGreaterThan(lock.token);
  });

  test(`${name}: an UNCERTAIN commit or update is never run again`, async () => {
    const { store, proxy, direct } = await proxied(name, { retry: { attempts: 1 } });
    let runs = 0;
    const next = (current) => {
      runs++;
      proxy.rule = inTurn("lose reply");
      return Number(current ?? 0) + 1;
    };
    expect(await codeOf(store.transaction(async (tx) => tx.set("k", next(await tx.get("k")))))).toBe("UNCERTAIN");
    expect(await codeOf(store.update("k", next))).toBe("UNCERTAIN");
    expect([runs, await direct.get("k")]).toEqual([2, "2"]);
  });
}
