import express from "express";
import { rateLimit } from "express-rate-limit";
import { caching } from "polykv";
import { rateLimitStore } from "polykv/express-rate-limit";
import { describe, expect, test, vi } from "vitest";
import { cuttable, IDS, onManualClock } from "../patterns/support.js";
import { backendNames, emptyStore, places, storeOn } from "../support/backends.js";
import { tally, times } from "../support/helpers.js";
import { serve } from "../support/http.js";
import { proxied } from "../support/proxied.js";

const HOUR_MS = 3_600_000;

async function instance(store, options) {
  const logger = { error: vi.fn(), warn: vi.fn() };
  const limiter = rateLimit({ windowMs: HOUR_MS, limit: 3, logger, store: rateLimitStore(store), ...options });
  const app = express()
    .use(limiter)
    .get("/:status", (request, response) => response.sendStatus(Number(request.params.status)))
    .use((error, _request, response, _next) => response.status(503).send(error.code));
  const url = await serve(app);
  return { limiter, logger, get: (status = 200) => fetch(`${url}/${status}`) };
}

describe.each(backendNames)("on %s", (name) => {
  async function twoInstances(options) {
    const open = await places[name]();
    return Promise.all(times(2, () => instance(storeOn(open()).with(caching({ ttlMs: Infinity })), options)));
  }

  test("two instances count together, and their headers say so", async () => {
    const apps = await twoInstances({ standardHeaders: "draft-6" });
    const responses = [];
    for (let turn = 0; turn < 5; turn++) responses.push(await apps[turn % 2].get());
    const header = (title) => responses.map(({ headers }) => headers.get(title));
    expect(responses.map(({ status }) => status)).toEqual([200, 200, 200, 429, 429]);
    expect([header("ratelimit-remaining").join(), header("x-ratelimit-limit").join()]).toEqual([
      "2,1,0,0,0",
      "3,3,3,3,3",
    ]);
    for (const seconds of [...header("ratelimit-reset"), ...header("retry-after").slice(3)])
      expect(seconds / 3_600).toBeCloseTo(1, 1);
    expect(apps.flatMap(({ logger }) => [...logger.error.mock.calls, ...logger.warn.mock.calls])).toEqual([]);
  });

  test("of many requests at once, exactly the limit passes", async () => {
    const apps = await twoInstances({ limit: async () => 7 });
    const responses = await Promise.all(times(20, (turn) => apps[turn % 2].get()));
    expect(tally(responses.map(({ status }) => status))).toEqual({ 200: 7, 429: 13 });
  });

  test("a skipped request is taken back, and either instance reads and resets a key", async () => {
    const [a, b] = await twoInstances({ skipFailedRequests: true, keyGenerator: () => "ada" });
    expect(await b.limiter.getKey("ada")).toBeUndefined();
    await a.get();
    await a.get(400);
    await vi.waitFor(async () => expect(await b.limiter.getKey("ada")).toMatchObject({ totalHits: 1 }), 30_000);
    await a.limiter.resetKey("ada");
    expect((await b.get()).headers.get("x-ratelimit-remaining")).toBe("2");
  });

  test("keys count apart, never below zero, and resetAll spares a longer prefix", async () => {
    const store = await emptyStore(name);
    const [own, other] = [rateLimitStore(store), rateLimitStore(store, { prefix: "rl:a" })];
    await Promise.all([own.decrement("a"), other.increment("")]);
    const counts = await Promise.all(IDS.map((id) => own.increment(id)));
    expect(counts.map(({ totalHits }) => totalHits)).toEqual(IDS.map(() => 1));
    expect((await own.increment("a")).totalHits).toBe(2);
    await own.resetAll();
    expect([await own.get("a"), (await other.get("")).totalHits]).toEqual([undefined, 1]);
  });
});

test("a window starts at its first hit, and later hits keep its end", async () => {
  const { store, clock } = onManualClock(123);
  const app = await instance(store, { limit: 1 });
  await app.get();
  clock.advance(HOUR_MS - 100_000);
  expect((await app.get()).headers.get("retry-after") / 100).toBeCloseTo(1, 0);
  clock.advance(100_000);
  expect((await app.get()).status).toBe(200);
});

test("an outage is an error, and no pass", async () => {
  const line = cuttable(onManualClock().store);
  line.cut();
  expect(await (await (await instance(line.store)).get()).text()).toBe("UNAVAILABLE");
});

test("a hit is one request to DynamoDB", async () => {
  const { store, proxy } = await proxied("dynamodb");
  const app = await instance(store);
  for (let turn = 0; turn < 2; turn++) await app.get();
  expect(proxy.names()).toEqual(["UpdateItem", "UpdateItem"]);
});

test("a bad option is refused", () => {
  for (const options of [{ prefix: 1 }, { keyPrefix: "a" }])
    expect(() => rateLimitStore(onManualClock().store, options)).toThrow(/rateLimitStore: /);
});
