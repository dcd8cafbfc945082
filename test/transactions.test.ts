import { once } from "node:events";
import { connect, profiling } from "polykv";
import { describe, expect, test } from "vitest";
import { backendNames, dynamodbEndpoint, newTable, places, redisUrl, storeOn, unique } from "./support/backends.js";
import { codeOf, program, sleep, start, times } from "./support/helpers.js";

const ACCOUNTS = times(5, (index) => (index % 2 ? `account:${index}` : ["accounts", String(index)]));
const sum = (balances) => balances.reduce((total, balance) => total + Number(balance), 0);

describe.each(backendNames)("on %s", (name) => {
  test.each(["optimistic", "locking"])(
    "eight clients move money in %s mode, and every snapshot has the total",
    async (mode) => {
      const open = await places[name]();
      const auditors = times(2, () => storeOn(open()));
      await auditors[0].setMany(ACCOUNTS.map((account) => [account, 100]));
      const expected = ACCOUNTS.map(() => 100);
      let bodies = 0;
      let moving = true;

      const audits = [
        () => auditors[0].getMany(ACCOUNTS, { snapshot: true }),
        () =>
          auditors[1].transaction((tx) => Promise.all(ACCOUNTS.map((account) => tx.get(account))), {
            attempts: Infinity,
          }),
      ].map(async (read) => {
        const totals = [];
        do totals.push(sum(await read()), ...(await sleep(2, [])));
        while (moving);
        return totals;
      });
      const movers = times(8, async (client) => {
        const store = storeOn(open());
        for (let turn = 0; turn < 10; turn++) {
          // Neighbouring clients take the same two accounts in opposite orders.
          const pair = [(turn + (client >> 1)) % 5, (turn + (client >> 1) + 1 + (turn % 4)) % 5];
          const [from, to] = client % 2 ? pair : pair.reverse();
          const keys = [ACCOUNTS[from], ACCOUNTS[to]];
          await store.transaction(
            async (tx) => {
              bodies++;
              const [source, target] = await tx.getMany(keys);
              await sleep(1);
              tx.set(keys[0], Number(source) - client);
              tx.set(keys[1], Number(target) + client);
            },
            mode === "locking" ? { lock: keys } : {},
          );
          expected[from] -= client;
          expected[to] += client;
        }
      });
      await Promise.all(movers).finally(() => {
        moving = false;
      });

      expect(new Set((await Promise.all(audits)).flat())).toEqual(new Set([500]));
      expect(await auditors[0].getMany(ACCOUNTS)).toEqual(expected.map(String));
      expect(bodies === 80, "only locks spare the retries").toBe(mode === "locking");
    },
  );

  /** Eight clients want one of three places, and all have counted before the first commits. Resolves to those who got one. */
  async function bookRoom(taken, options) {
    const open = await places[name]();
    const clients = times(8, () => storeOn(open()));
    await clients[0].setMany(times(taken, (index) => [["room", `early ${index}`], "booked"]));
    let counted = 0;
    let release;
    const allCounted = new Promise((resolve) => {
      release = resolve;
    });
    const outcomes = await Promise.all(
      clients.map((store, client) =>
        store.transaction(async (tx) => {
          const { length } = await tx.range("room").toArray();
          if (++counted === clients.length) release();
          await allCounted;
          if (length >= taken + 3) return false;
          tx.set(["room", `late ${client}`], "booked");
          return true;
        }, options),
      ),
    );
    const booked = outcomes.filter(Boolean).length;
    expect((await clients[0].checksum("room")).count).toBe(taken + booked);
    return booked;
  }

  test("of eight clients who count a room's 150 bookings, three get its three places", async () => {
    expect(await bookRoom(150, { partitions: ["room"] })).toBe(3);
  });

  test("without partitions, 150 bookings are too many to read, and a smaller room is overbooked", async () => {
    expect(await codeOf(bookRoom(150))).toBe("TOO_LARGE");
    expect(await bookRoom(5)).toBe(8);
  });

  test("a named partition's range is one snapshot, even over several pages", async () => {
    const store = storeOn((await places[name]())());
    const options = { partitions: ["p"] };
    const names = times(1_001, (index) => String(index).padStart(4, "0"));
    await store.setMany(names.map((each) => [["p", each], 0]));
    const sums = [];
    const result = await store.transaction(async (tx) => {
      let total = 0;
      for await (const entry of tx.range("p")) {
        total += Number(entry.value);
        if (sums.length > 0 || entry.name !== names[0]) continue;
        await store.transaction(
          async (other) => [other.set(["p", names[0]], -1), other.set(["p", names[1_000]], 1)],
          options,
        );
      }
      sums.push(total);
      return total;
    }, options);
    expect([sums, result]).toEqual([[1, 0], 0]);
  });

  test("a partition's version is one of a commit's 100 items", async () => {
    const store = storeOn((await places[name]())());
    const write = (count) =>
      store.transaction(async (tx) => times(count, (index) => tx.set(["p", String(index)], "v")), {
        partitions: ["p"],
      });
    expect([await codeOf(write(100)), await codeOf(write(99)), await codeOf(write(1))]).toEqual([
      "TOO_LARGE",
      "ok",
      "ok",
    ]);
  });

  test("separate clients lose no zIncrBy", async () => {
    const open = await places[name]();
    const stores = times(8, () => storeOn(open()));
    await Promise.all(stores.flatMap((store) => times(10, () => store.zIncrBy("z", "m", 1))));
    expect(await stores[0].zScore("z", "m")).toBe(80);
  });

  test("a range is fetched only as far as it is consumed", async () => {
    const store = storeOn((await places[name]())());
    await store.setMany(times(2_100, (index) => [["p", String(index)], "v"]));
    const profiler = profiling();
    for await (const _ of store.with(profiler).range("p")) break;
    expect(Object.values(profiler.report().requests)).toMatchObject([{ count: 1 }]);
  });
});

test.each(["redis", "dynamodb"])(
  "on %s, a holder killed with SIGKILL is succeeded after its lease, with a greater token",
  async (name) => {
    const url = name === "redis" ? redisUrl : `dynamodb://${await newTable()}?endpoint=${dynamodbEndpoint}`;
    const key = unique();
    const holder = start(
      "node",
      program(`
    const store = await (await import("polykv")).connect(${JSON.stringify(url)});
    await store.get("${key}");
    const askedAt = Date.now();
    console.log(JSON.stringify({ askedAt, token: (await store.lock("${key}", { ttlMs: 2000 })).token }));
    setInterval(() => {}, 1000);`),
    );
    const { askedAt, token } = JSON.parse((await once(holder.stdout, "data"))[0]);
    holder.kill("SIGKILL");
    await using store = await connect(url);
    expect(await codeOf(store.lock(key, { ttlMs: 1_000 }))).toBe("CONFLICT");
    expect((await store.lock(key, { ttlMs: 1_000, waitMs: 20_000 })).token).toBeGreaterThan(token);
    expect(Date.now()).toBeGreaterThanOrEqual(askedAt + 2_000);
  },
);
