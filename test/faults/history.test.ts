// Clients work through a proxy that spoils 5% of requests, and the recorded history is checked.

import fc from "fast-check";
import { Redis } from "ioredis";
import { batching } from "polykv";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { runs } from "../support/actions.js";
import { dynamodbClient } from "../support/clients.js";
import { tally, times } from "../support/helpers.js";
import { proxied } from "../support/proxied.js";

const IS_SOAK = inject("soak");
const OPERATIONS = IS_SOAK ? 100_000 : 1_200;
const CLIENTS = 8;
const TIMEOUT_MS = 2_000;
const ACCOUNTS = times(5, (index) => `account:${index}`);

const FAULTS = {
  redis: ["lose request", "lose reply", "lose reply", "reset", { error: "LOADING" }],
  dynamodb: ["lose request", "lose reply", "reset", "500", "500 reply", "cut reply", "throttle", "conflict", "defer"],
};

function randoms(salt, count) {
  const draws = fc.sample(fc.noBias(fc.nat(999_999)), { seed: runs(1).seed * 100 + salt, numRuns: count });
  let turn = 0;
  return (below) => draws[turn++ % count] % below;
}

const OPERATION = {
  count: (store, { key }) => store.incrBy(key, 1),
  field: (store, { key }) => store.hIncrBy(key, "f", 1),
  score: (store, { key }) => store.zIncrBy(key, "m", 1),
  atomic: (store, { key }) => store.atomicWrite().incrBy(key, 1).exec(),
  claim: (store, { key, id }) => store.setNX(key, id),
  snapshot: (store) => store.getMany(ACCOUNTS, { snapshot: true }),
  transfer: (store, { from, to }) =>
    store.transaction(async (tx) => {
      const [source, target] = await tx.getMany([from, to]);
      tx.set(from, Number(source) - 1);
      tx.set(to, Number(target) + 1);
    }),
};

const TOTAL = {
  count: (store, key) => store.get(key),
  field: (store, key) => store.hGet(key, "f"),
  score: (store, key) => store.zScore(key, "m"),
  atomic: (store, key) => store.get(key),
};

async function record(name, { operations, kinds = Object.keys(OPERATION), options = () => ({}) }) {
  const { proxy, open, direct } = await proxied(name);
  await direct.setMany(ACCOUNTS.map((account) => [account, 100]));
  const chance = randoms(0, 100_003);
  let faults = 0;
  proxy.rule = () => {
    proxy.reset();
    if (chance(100) >= 5) return undefined;
    // A stall costs a whole deadline, so it is rare.
    return ++faults % 50 ? FAULTS[name][chance(FAULTS[name].length)] : ["stall", "stall reply"][chance(2)];
  };

  const history = [];
  async function client(index) {
    const plain = open({ timeoutMs: TIMEOUT_MS, retry: { baseMs: 2, maxMs: 50 }, ...options(proxy) });
    const store = index % 2 ? plain.with(batching()) : plain;
    const pick = randoms(index + 1, 50_021);
    async function caller() {
      while (history.length < operations) {
        const kind = kinds[pick(kinds.length)];
        const from = pick(5);
        const key = `${kind}:${kind === "claim" ? Math.floor(history.length / 30) : pick(3)}`;
        const entry = {
          kind,
          key,
          id: String(history.length),
          from: ACCOUNTS[from],
          to: ACCOUNTS[(from + 1 + pick(4)) % 5],
        };
        history.push(entry);
        entry.code = await OPERATION[kind](store, entry).then(
          (result) => Object.assign(entry, { result }) && "ok",
          (error) => error.code,
        );
      }
    }
    await Promise.all([caller(), caller()]);
  }
  await Promise.all(times(CLIENTS, client));
  return { history, direct, faults };
}

async function violations({ history, direct }) {
  const found = history
    .filter(({ code }) => !["ok", "UNCERTAIN", "UNAVAILABLE", "CONFLICT"].includes(code))
    .map(({ kind, code }) => `${kind} threw ${code}`);
  const byKey = new Map();
  for (const entry of history)
    byKey
      .set(entry.key, byKey.get(entry.key) ?? [])
      .get(entry.key)
      .push(entry);

  for (const [key, entries] of byKey) {
    const [{ kind }] = entries;
    const { ok = 0, UNCERTAIN = 0 } = tally(entries.map(({ code }) => code));
    if (TOTAL[kind]) {
      const total = Number((await TOTAL[kind](direct, key)) ?? 0);
      if (total < ok || total > ok + UNCERTAIN)
        found.push(`${key} is ${total}, with ${ok} acknowledged and ${UNCERTAIN} uncertain`);
      const totals = entries.map(({ result }) => result).filter((result) => typeof result === "number");
      if (new Set(totals).size < totals.length) found.push(`${key} gave two callers one total`);
    }
    if (kind === "claim") {
      const holder = await direct.get(key);
      const misled = entries.filter(
        ({ id, code, result }) => code !== "UNCERTAIN" && (result === true) !== (id === holder),
      );
      if (misled.length > 0)
        found.push(`${key} is held by ${holder}, and ${misled.map(({ id }) => id)} heard otherwise`);
    }
  }

  const balances = await direct.getMany(ACCOUNTS);
  for (const seen of [
    balances,
    ...history.filter(({ kind, code }) => kind === "snapshot" && code === "ok").map(({ result }) => result),
  ]) {
    if (seen.reduce((sum, balance) => sum + Number(balance), 0) !== 500)
      found.push(`the balances ${seen} do not add up`);
  }
  for (const [index, account] of ACCOUNTS.entries()) {
    const moved = (side, code) =>
      history.filter((entry) => entry.kind === "transfer" && entry[side] === account && entry.code === code).length;
    const doubt = Number(balances[index]) - (100 + moved("to", "ok") - moved("from", "ok"));
    if (doubt > moved("to", "UNCERTAIN") || -doubt > moved("from", "UNCERTAIN"))
      found.push(`${account} is off by ${doubt}`);
  }
  return found;
}

test.each(["redis", "dynamodb"])(
  "on %s, no write is lost, doubled or misreported, and nothing hangs",
  { timeout: IS_SOAK ? 3_600_000 : 60_000 },
  async (name) => {
    const run = await record(name, { operations: OPERATIONS });
    const codes = tally(run.history.map(({ code }) => code));
    if (IS_SOAK) console.log(name, { operations: run.history.length, faults: run.faults, ...codes });
    expect(await violations(run)).toEqual([]);
    expect(codes.ok).toBeGreaterThan(OPERATIONS * 0.7);
    expect(codes.UNCERTAIN).toBeGreaterThan(0);
  },
);

const doubled = expect.arrayContaining([expect.stringMatching(/^count:\d is \d+, with/)]);

test("the check fails when ioredis's own re-sending is put back", async () => {
  const { connect } = Redis.prototype;
  const revived = new Set();
  const spied = vi.spyOn(Redis.prototype, "connect").mockImplementation(function () {
    const { autoResendUnfulfilledCommands, maxRetriesPerRequest, retryStrategy } = Redis.defaultOptions;
    revived.add(this);
    Object.assign(this.options, { autoResendUnfulfilledCommands, maxRetriesPerRequest, retryStrategy });
    return connect.call(this);
  });
  onTestFinished(() => {
    spied.mockRestore();
    for (const client of revived) client.disconnect();
  });
  expect(await violations(await record("redis", { operations: 600, kinds: ["count"] }))).toEqual(doubled);
});

test("the check fails when the AWS SDK's own re-sending is put back", async () => {
  const options = (proxy) => {
    const real = dynamodbClient(proxy.endpoint);
    // A fresh command has none of the adapter's middleware.
    return {
      client: { send: (command, sendOptions) => real.send(new command.constructor(command.input), sendOptions) },
    };
  };
  expect(await violations(await record("dynamodb", { operations: 600, kinds: ["count"], options }))).toEqual(doubled);
});
