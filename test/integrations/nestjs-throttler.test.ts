import "reflect-metadata";
import { Controller, Get, Module } from "@nestjs/common";
import { APP_GUARD, NestFactory } from "@nestjs/core";
import { ThrottlerGuard, ThrottlerModule } from "@nestjs/throttler";
import { throttlerStorage } from "polykv/nestjs-throttler";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { cuttable, keysOf, onClock, onManualClock } from "../patterns/support.js";
import { backendNames, places, storeOn } from "../support/backends.js";
import { tally, times } from "../support/helpers.js";
import { proxied } from "../support/proxied.js";

const HOUR_MS = 3_600_000;

/** Starts an app, and gives a function that sends it a request. The decorators are called, as tests have no syntax for them. */
async function instance(store, ...throttlers) {
  class Home {
    show() {
      return "home";
    }
  }
  class App {}
  Get()(Home.prototype, "show", Object.getOwnPropertyDescriptor(Home.prototype, "show"));
  Controller()(Home);
  Module({
    imports: [ThrottlerModule.forRoot({ throttlers, storage: throttlerStorage(store) })],
    controllers: [Home],
    providers: [{ provide: APP_GUARD, useClass: ThrottlerGuard }],
  })(App);
  const app = await NestFactory.create(App, { logger: false, abortOnError: false, forceCloseConnections: true });
  await app.listen(0, "127.0.0.1");
  onTestFinished(() => app.close());
  const url = await app.getUrl();
  return async () => {
    const { status, headers } = await fetch(url);
    return [status, Number(headers.get(status === 429 ? "retry-after" : "x-ratelimit-remaining"))];
  };
}

describe.each(backendNames)("on %s", (name) => {
  async function twoInstances(throttler) {
    const open = await places[name]();
    return Promise.all(times(2, () => instance(storeOn(open()), throttler)));
  }

  test("two instances count together, and both keep a block for blockDuration", async () => {
    const [a, b] = await twoInstances({ limit: 2, ttl: HOUR_MS, blockDuration: 10 * HOUR_MS });
    expect([await a(), await b(), await a(), await b()]).toEqual([
      [200, 1],
      [200, 0],
      [429, 36_000],
      [429, expect.closeTo(36_000, -3)],
    ]);
  });

  test("a block that is shorter than the window ends it", async () => {
    const [a, b] = await twoInstances({ limit: 1, ttl: HOUR_MS, blockDuration: 100 });
    expect([await a(), await a()]).toEqual([
      [200, 0],
      [429, 1],
    ]);
    await vi.waitFor(async () => expect(await b()).toEqual([200, 0]), 30_000);
  });

  test("of many requests at once, exactly the limit passes", async () => {
    const apps = await twoInstances({ limit: 7, ttl: HOUR_MS });
    const answers = await Promise.all(times(20, (turn) => apps[turn % 2]()));
    expect(tally(answers.map(([status]) => status))).toEqual({ 200: 7, 429: 13 });
  });
});

test("a block outlasts its window, and requests during it do not prolong it", async () => {
  const { store, clock } = onManualClock();
  const get = await instance(store, { limit: 1, ttl: 10_000, blockDuration: 60_000 });
  const answers = [];
  for (const ms of [0, 5_000, 20_000, 39_999, 1]) answers.push((clock.advance(ms) ?? (await get())).join());
  expect(answers).toEqual(["200,0", "429,60", "429,40", "429,1", "200,0"]);
});

test("with a blockDuration of 0, a client waits for the end of its window", async () => {
  const { store, clock } = onManualClock();
  const get = await instance(store, { limit: 1, ttl: 10_000, blockDuration: 0 });
  const answers = [];
  for (const ms of [0, 4_000, 6_000]) answers.push((clock.advance(ms) ?? (await get())).join());
  expect(answers).toEqual(["200,0", "429,6", "200,0"]);
});

test("named throttlers count apart, whatever their keys hold", async () => {
  const { store } = onManualClock();
  const storage = throttlerStorage(store, { prefix: "t:" });
  const hit = (name, key) => storage.increment(key, 1_500, 1, 1_000, name);
  const first = { totalHits: 1, timeToExpire: 2, isBlocked: false, timeToBlockExpire: 0 };
  expect([await hit("a", "b:c"), await hit("a:b", "c"), await hit("x", "c")]).toEqual([first, first, first]);
  expect(await keysOf(store)).toEqual(["t:{id:a%3Ab:c}", "t:{id:a:b:c}", "t:{id:x:c}"]);
});

test("an outage is an error, and no pass", async () => {
  const line = cuttable(onManualClock().store);
  line.cut();
  expect((await (await instance(line.store, { limit: 1, ttl: HOUR_MS }))())[0]).toBe(500);
});

test("on DynamoDB a hit is one request, a block one more, and a blocked client's next hit none", async () => {
  const { store, proxy } = await proxied("dynamodb");
  const still = onClock(store, () => 0);
  const get = await instance(still, { limit: 1, ttl: HOUR_MS });
  for (let turn = 0; turn < 5; turn++) await get();
  expect(proxy.names()).toEqual(["UpdateItem", "UpdateItem", "PutItem"]);
});
