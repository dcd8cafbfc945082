// Deadlines end calls that are stuck, and no others.

import { batching } from "polykv";
import { describe, expect, test } from "vitest";
import { dynamodbEndpoint, newTable, redisUrl, unique } from "../support/backends.js";
import { codeOf, execute, program, sleep, tally, times } from "../support/helpers.js";
import { freePort } from "../support/processes.js";
import { proxied } from "../support/proxied.js";

describe("on a slow DynamoDB", () => {
  /** Each request takes a tenth of the deadline, and the work below takes twenty of them. */
  async function slow() {
    const setup = await proxied("dynamodb", {
      timeoutMs: 1_000,
      concurrency: 2,
      retry: { baseMs: 5, maxMs: 20, attempts: 8 },
    });
    setup.proxy.rule = () => sleep(100);
    return setup;
  }

  test("a batch, and calls that wait for a slot, live while others succeed", async () => {
    const [first, second] = await Promise.all([slow(), slow()]);
    await Promise.all([
      first.store.batch((view) => times(40, (index) => view.zAdd("z", String(index), index))),
      ...times(40, (index) => second.store.zAdd("z", String(index), index)),
    ]);
    expect([await first.direct.zCount("z"), await second.direct.zCount("z")]).toEqual([40, 40]);
  });

  test("a throttled setMany outlives its attempts and its deadline", async () => {
    const { store, proxy, direct } = await slow();
    let freeAt = 0;
    proxy.rule = () => {
      if (performance.now() < freeAt) return "throttle";
      freeAt = performance.now() + 25;
      return sleep(75, "defer");
    };
    await store.setMany(times(200, (index) => [["p", String(index)], "v"]));
    expect([(await direct.checksum("p")).count, proxy.requests.length > 40]).toEqual([200, true]);
  });

  test("a count of many pages has a deadline for each", async () => {
    const { store, proxy, direct } = await slow();
    await direct.batch((view) => times(40, (index) => view.zAdd("z", String(index), index)));
    proxy.rule = ({ input }) => sleep(100, void Object.assign(input, { Limit: 2 }));
    expect(await store.zCount("z")).toBe(40);
  });

  test("calls behind a stuck one end, though other keys move", async () => {
    const { open, proxy } = await slow();
    const store = open({ timeoutMs: 600 });
    proxy.rule = ({ input }) => (JSON.stringify(input).includes("stuck") ? "stall" : undefined);
    let isOver = false;
    const busy = (async () => {
      while (!isOver) await store.get("other");
    })();
    const codes = await Promise.all(times(50, (index) => codeOf(store.hSetNX("stuck", String(index), 1))));
    isOver = true;
    await busy;
    expect(tally(codes).UNAVAILABLE).toBeGreaterThan(45);
  });
});

test.each(["redis", "dynamodb"])(
  "on %s, time in which the event loop was blocked counts against no call",
  async (name) => {
    const url = name === "redis" ? redisUrl : `dynamodb://${await newTable()}?endpoint=${dynamodbEndpoint}`;
    const source = `
    import { batching, connect } from "polykv";
    const store = await connect("${url}", { timeoutMs: 1_000 });
    const key = "${unique()}";
    await store.ping().catch(() => store.ping());
    const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_300);
    const calls = [store.incrBy(key, 1), store.incrBy(key, 1), store.with(batching()).incrBy(key, 1)];
    block();
    const first = await Promise.all(calls);
    const inFlight = store.incrBy(key, 1);
    await new Promise(setImmediate);
    block();
    console.log(JSON.stringify([...first, await inFlight]));
    await store.close();`;
    expect(await execute("node", program(source))).toMatchObject({ code: 0, stdout: "[1,2,3,4]\n" });
  },
);

test("while Redis is down, 10,000 calls wait, and the others are UNAVAILABLE without waiting for their deadline", async () => {
  const source = `
    import { connect } from "polykv";
    const store = await connect("redis://127.0.0.1:${await freePort()}", { timeoutMs: 600_000, retry: { attempts: Infinity } });
    let failed = 0;
    await new Promise((resolve) => {
      for (let index = 0; index < 100_000; index++) {
        store.incrBy("k" + index, 1).catch((error) => error.code === "UNAVAILABLE" && ++failed === 90_000 && resolve());
      }
    });
    let isRefused = false;
    store.get("one more").catch(() => { isRefused = true; });
    await new Promise(setImmediate);
    console.log(failed, isRefused);
    process.exit();`;
  expect(await execute("node", program(source, "--max-old-space-size=384"))).toMatchObject({
    code: 0,
    stdout: "90000 true\n",
  });
});

test("a healthy Redis takes any number of calls", async () => {
  const { direct } = await proxied("redis");
  for (const store of [direct, direct.with(batching())]) {
    expect(tally(await Promise.all(times(30_000, (index) => codeOf(store.incrBy(`k${index % 100}`, 1)))))).toEqual({
      ok: 30_000,
    });
  }
});

test("one call that ran out of time does not make a server unhealthy", async () => {
  const { store, proxy } = await proxied("dynamodb", { timeoutMs: 1_500 });
  proxy.rule = ({ input }) => (JSON.stringify(input).includes("stuck") ? "stall" : undefined);
  expect(await codeOf(store.set("stuck", 1))).toBe("UNCERTAIN");
  // Reads of one key share a request, so that the server has little to do.
  const codes = await store.batch((view) => times(10_500, () => codeOf(view.get("k"))));
  expect(tally(codes)).toEqual({ ok: 10_500 });
});

test("a new connection's handshake is no progress for a write that Redis does not answer", async () => {
  const { store, proxy } = await proxied("redis", { timeoutMs: 1_200 });
  proxy.rule = ([name]) => (/^EVAL/i.test(name) ? "stall" : undefined);
  const write = codeOf(store.set("k", 1));
  // Counted in short timers of this process, so that a slow machine does not decide it.
  const late = async () => {
    for (let ms = 0; ms < 1_450; ms += 10) await sleep(10);
    return "still waiting";
  };
  expect(await Promise.race([write, late()])).toBe("UNCERTAIN");
});
