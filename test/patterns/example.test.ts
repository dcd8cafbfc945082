import { once } from "node:events";
import { expect, test, vi } from "vitest";
import { paymentService } from "../../examples/payments/service.js";
import { backendNames, places, storeOn } from "../support/backends.js";
import { start, tally, times } from "../support/helpers.js";
import { serve } from "../support/http.js";
import { paused } from "./support.js";

const put = (url, cents) =>
  fetch(url, { method: "PUT", headers: { "content-type": "application/json" }, body: JSON.stringify({ cents }) });

test.for(backendNames)("on %s, two instances of the payment service act as one", async (name) => {
  const open = await places[name]();
  const bank = { exchangeRate: vi.fn(async () => 2), sendStatement: paused() };
  const urls = await Promise.all(times(2, () => serve(paymentService(storeOn(open()), bank))));
  const at = (turn, path) => `${urls[turn % 2]}/accounts/${path}`;
  const bodies = (count, send) => Promise.all(times(count, async (turn) => (await send(turn)).json()));

  const receipts = await bodies(6, (turn) => put(at(turn, "a%7Dda/payments/1"), 2_500));
  expect(receipts).toEqual(times(6, () => ({ receipt: receipts[0].receipt, balance: 2_500 })));
  const refusals = [await put(at(0, "a%7Dda/payments/1"), 99), await put(at(0, "a%7Dda/payments/2"), "all")];
  expect(refusals.map(({ status }) => status)).toEqual([422, 400]);

  expect(await bodies(4, (turn) => fetch(at(turn, "a%7Dda")))).toEqual(times(4, () => ({ euros: 25, dollars: 50 })));
  expect(bank.exchangeRate).toHaveBeenCalledOnce();

  const statement = (turn) => fetch(at(turn, "a%7Dda/statements"), { method: "POST" });
  const first = statement(0);
  expect(await bank.sendStatement.begun).toMatchObject({ account: "a}da", cents: 2_500 });
  expect((await statement(1)).status).toBe(409);
  bank.sendStatement.finish();
  expect((await first).status).toBe(204);

  // A window may end meanwhile, and then a few more pass.
  const flood = await Promise.all(times(45, (turn) => fetch(at(turn, "grace"))));
  const { 200: passed, 429: refused } = tally(flood.map(({ status }) => status));
  expect([passed >= 19, passed <= 40, passed + refused]).toEqual([true, true, 45]);
});

test("the example starts, and says how to use it", async () => {
  const child = start("node", ["--import", "tsx", "examples/payments/main.ts"], { env: { PORT: "0" } });
  const [url] = /http:\S+/.exec((await once(child.stdout, "data")).toString());
  expect(await (await put(url, 100)).json()).toMatchObject({ balance: 100 });
});
