// A call of several steps that stops partway must say what became of the steps before.

import { abortable, createStore, memory } from "polykv";
import { faults } from "polykv/faults";
import { expect, test } from "vitest";
import { codeOf, errorOf, sleep, times } from "../support/helpers.js";
import { proxied } from "../support/proxied.js";

const ENTRIES = times(6_000, (index) => [["p", String(index)], "v"]);

test.each([
  ["setMany", ENTRIES],
  ["deleteMany", ENTRIES.map(([key]) => key)],
  ["deleteRange", "p"],
  ["zClear", "z"],
])("%s that is aborted after its first step is UNCERTAIN", async (method, argument) => {
  const root = createStore(memory());
  await Promise.all([root.setMany(ENTRIES), ...times(2_000, (index) => root.zAdd("z", String(index), 0))]);
  const controller = new AbortController();
  const call = root.with(abortable(controller.signal))[method](argument);
  controller.abort();
  await expect(call).rejects.toMatchObject({
    code: "UNCERTAIN",
    message: expect.stringContaining("some of its writes were applied"),
  });
});

test("a bulk write is CONFLICT only if none of it was applied", async () => {
  const write = (conflict) => codeOf(createStore(memory()).with(faults({ conflict })).setMany(ENTRIES.slice(0, 20)));
  expect([await write(0.3), await write(1)]).toEqual(["UNAVAILABLE", "CONFLICT"]);
});

test("a lock that may have been had is let go, and its transaction has certainly written nothing", async () => {
  const root = createStore(memory());
  for (const seed of times(6, Number)) {
    const flaky = root.with(faults({ seed, uncertain: 1 }));
    const lockOnly = (inner) => ({
      ...inner,
      run: (calls) => (calls[0].command.op === "lock" ? faults({ seed, uncertain: 1 })(inner) : inner).run(calls),
    });
    expect(await codeOf(flaky.transaction(() => Promise.reject(new Error("ran")), { lock: [`other ${seed}`] }))).toBe(
      "UNAVAILABLE",
    );
    expect(await codeOf(root.with(lockOnly).lock("k", { ttlMs: 60_000 }))).toBe("UNCERTAIN");
    await sleep(0);
    await (await root.lock("k", { ttlMs: 60_000 })).release();
  }
});

test.each([
  ["AccessDeniedException", "BACKEND"],
  ["ThrottlingException", "UNAVAILABLE"],
])("a deleteRange that meets %s at its second request says that some writes were applied", async (error, code) => {
  const { store, proxy, direct } = await proxied("dynamodb");
  await direct.setMany(ENTRIES.slice(0, 150));
  let commits = 0;
  proxy.rule = ({ input }) => (input.TransactItems && commits++ > 0 ? { error } : undefined);
  const failure = await errorOf(store.deleteRange("p"));
  expect([failure.code, (await direct.checksum("p")).count]).toEqual([code, 50]);
  expect(failure.message).toMatch(/^deleteRange "p": (?!.*reply was lost).*some of its writes were applied/);
});
