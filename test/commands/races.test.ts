// Separate clients, so that nothing in this process can order their calls.

import { batching, caching } from "polykv";
import { describe, expect, test } from "vitest";
import { backendNames, places, storeOn } from "../support/backends.js";
import { tally, times } from "../support/helpers.js";

/** A decorator that does `interfere` just before each command with this name. */
function before(op, interfere) {
  return (inner) => ({
    ...inner,
    run: (calls) =>
      calls.map(async (call) => {
        if (call.command.op === op) await interfere();
        return inner.run([call])[0];
      }),
  });
}

describe.each(backendNames)("on %s", (name) => {
  async function eightClients() {
    const open = await places[name]();
    const clients = times(8, (index) => storeOn(open()).with(...(index % 2 ? [batching(), caching()] : [])));
    await Promise.all(clients.map((client) => client.ping()));
    return { store: storeOn(open()), race: (call) => Promise.all(clients.map(call)) };
  }

  test("a token, a set member and a score each go to one of eight clients", async () => {
    const { store, race } = await eightClients();
    for (let round = 0; round < 3; round++) {
      await store.set("token", "v");
      expect(tally(await race((client) => client.getAndDelete("token")))).toEqual({ v: 1, undefined: 7 });
      for (const call of [
        (client) => client.sAddNX("set", "m"),
        (client) => client.sRemXX("set", "m"),
        (client) => client.zAddGT("z", "m", round),
        async (client) => (await client.zCompareAndSwap("z", "m", round, undefined)).ok,
      ]) {
        expect(tally(await race(call)), String(call)).toEqual({ true: 1, false: 7 });
      }
    }
  });

  test("each member of a sorted set goes to one of eight clients", async () => {
    const { store, race } = await eightClients();
    const members = times(40, (score) => ({ member: `m${score}`, score, value: `v${score}` }));
    await store.batch((s) => members.map(({ member, score, value }) => s.zAdd("z", member, score, { value })));
    const taken = await race(async (client, index) => {
      const options = { limit: 1 + (index % 3), reverse: index > 5 };
      for (const own = []; ; ) {
        const page = await client.zPop("z", options);
        own.push(...page);
        if (page.length === options.limit) continue;
        expect(await store.zCount("z"), "a short page means that none is left").toBe(0);
        return own;
      }
    });
    expect(taken.flat().sort((a, b) => a.score - b.score)).toEqual(members);
  });

  test("clients that remove one range count each member once, over several pages", async () => {
    const open = await places[name]();
    const [a, b] = [storeOn(open()), storeOn(open())];
    await a.batch((s) => times(230, (score) => s.zAdd("z", `m${score}`, score, { value: "" })));
    const counts = await Promise.all([a.zRemRangeByScore("z", { lt: 220 }), b.zTrim("z", 10)]);
    expect([counts[0] + counts[1], await a.zCount("z")]).toEqual([220, 10]);
  });

  test("each part of a scan has a share of the keys", async () => {
    const store = storeOn((await places[name]())());
    await store.setMany(times(45, (index) => [`k${index}`, "v"]));
    const parts = await Promise.all(times(3, (index) => store.scan({ part: { index, of: 3 } }).toArray()));
    expect(Math.min(...parts.map(({ length }) => length))).toBeGreaterThan(5);
  });

  test("zTrim spares a member that has moved among the kept meanwhile", async () => {
    const store = storeOn((await places[name]())());
    await store.batch((s) => times(3, (score) => s.zAdd("z", `m${score}`, score)));
    expect(await store.with(before("zRemove", () => store.zAdd("z", "m0", 9))).zTrim("z", 1)).toBe(1);
    expect(await store.zRangeByScore("z")).toMatchObject([{ member: "m2" }, { member: "m0" }]);
  });

  test("eight clients lose no increment of a wide counter, or of a score in an atomic write", async () => {
    const { store, race } = await eightClients();
    await store.set("n", Number.MAX_SAFE_INTEGER - 3);
    expect(new Set(await race((client) => client.incrBy("n", 1n))).size).toBe(8);
    await race((client) => client.atomicWrite().zIncrBy("z", "m", 1).exec());
    expect([await store.get("n"), await store.zScore("z", "m")]).toEqual(["9007199254740996", 8]);
  });
});
