import { backoffMs, Supervisor } from "polykv/backend";
import { expect, test } from "vitest";
import { codeOf, times } from "../support/helpers.js";

test("the defaults are the documented ones", () => {
  expect(new Supervisor({}).policy).toMatchObject({ timeoutMs: 10_000, attempts: 16, baseMs: 20, maxMs: 1_000 });
});

test.each([
  ["get", false, true],
  ["set", undefined, true],
  ["set", false, false],
  ["incrBy", true, false],
])("a lost %s, with resend %s, may go again: %s", async (op, resend, goesAgain) => {
  const [job] = new Supervisor({ retry: { resend } }).start([{ command: { op, key: "k" }, context: {}, origin: {} }]);
  job.sending();
  if (job.retry({ kind: "lost", reason: "no reply" })) job.resolve();
  expect(await codeOf(job.promise)).toBe(goesAgain ? "ok" : "UNCERTAIN");
});

test.each([
  [1, 20],
  [2, 40],
  [5, 320],
  [7, 1_000],
  [5_000, 1_000],
])("after %i failures, waits spread from zero up to %i ms", (failures, bound) => {
  const waits = times(1_000, () => backoffMs(failures, 20, 1_000));
  expect([Math.floor((Math.min(...waits) / bound) * 10), Math.floor((Math.max(...waits) / bound) * 10)]).toEqual([
    0, 9,
  ]);
});
