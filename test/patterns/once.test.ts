import { abortable, KvError, limits } from "polykv";
import { once } from "polykv/patterns";
import { expect, test, vi } from "vitest";
import { codeOf, errorOf } from "../support/helpers.js";
import { cuttable, delayFirst, intercept, keysOf, onManualClock, paused, unanswered } from "./support.js";

const KEEP = { ttlMs: 60_000 };
const commits = (fate) => intercept(({ op }, send) => (op === "atomic" ? fate(send) : undefined));

/** A body that books a payment, and whose result is the number of its run. `more` has a step for each run. */
function booking(...more) {
  let runs = 0;
  return async (tx) => {
    tx.incrBy("booked", 1);
    await more[runs]?.();
    return ++runs;
  };
}
const declined = () => Promise.reject(new Error("declined"));

test("a result is kept for ttlMs by the store's clock, under its prefix", async () => {
  const { store, clock } = onManualClock();
  const body = booking();
  const pay = () => once(store, "1", { ...KEEP, prefix: "paid:" }, body);
  await pay();
  clock.now += 59_999;
  expect([await pay(), await keysOf(store)]).toEqual([1, ["booked", "paid:1"]]);
  clock.now += 1;
  expect(await pay()).toBe(2);
});

test("a body without a result or writes runs once too", async () => {
  const [{ store }, body] = [onManualClock(), vi.fn(async () => {})];
  expect([await once(store, "1", KEEP, body), await once(store, "1", KEEP, body)]).toEqual([undefined, undefined]);
  expect(body).toHaveBeenCalledOnce();
});

test("if the body throws, nothing is kept, and a duplicate that waited runs", async () => {
  const [{ store }, first] = [onManualClock(), paused()];
  await expect(once(store, "1", KEEP, booking(declined))).rejects.toThrow("declined");
  expect(await keysOf(store)).toEqual([]);
  const failing = errorOf(once(store, "1", { ...KEEP, fingerprint: "a" }, () => first().then(declined)));
  await first.begun;
  const duplicate = once(store, "1", { ...KEEP, fingerprint: "b" }, booking());
  first.finish();
  expect([(await failing).message, await duplicate, await store.get("booked")]).toEqual(["declined", 1, "1"]);
});

test.for([
  ["TOO_LARGE", "x".repeat(limits.recordBytes)],
  ["INVALID_ARGUMENT", () => {}],
])("a result that cannot be kept is %s, and commits nothing", async ([code, result]) => {
  const { store } = onManualClock();
  const call = once(store, "1", KEEP, async (tx) => tx.set("k", 1) ?? result);
  expect([await codeOf(call), await keysOf(store)]).toEqual([code, []]);
});

test("a repeat with another fingerprint, or with none, is refused", async () => {
  const { store } = onManualClock();
  const pay = (id, fingerprint) => codeOf(once(store, id, { ...KEEP, fingerprint }, booking()));
  const codes = [pay("1", "a"), pay("1", "a"), pay("1", "b"), pay("1"), pay("2"), pay("2", "")];
  const refused = "INVALID_ARGUMENT";
  expect(await Promise.all(codes)).toEqual(["ok", "ok", refused, refused, "ok", refused]);
  expect(await store.get("booked")).toBe("2");
});

test.for([0, 20])("a duplicate gives up after a waitMs of %d, though the clock stands still", async (waitMs) => {
  const [{ store }, body] = [onManualClock(), paused()];
  const first = once(store, "1", KEEP, body);
  await body.begun;
  expect(await codeOf(once(store, "1", { ...KEEP, waitMs }, booking()))).toBe("CONFLICT");
  body.finish("first");
  expect([await first, await store.exists("booked")]).toEqual(["first", false]);
});

test("a body that outlasts its claim still commits, if nobody took over", async () => {
  const { store, clock } = onManualClock();
  const slow = () => clock.advance(20_000);
  await once(store, "1", KEEP, booking(slow, slow));
  expect(await store.get("booked")).toBe("1");
});

test("a commit whose reply is lost is found, and the body does not run again", async () => {
  const { store } = onManualClock();
  const lossy = store.with(commits((send) => send().then(unanswered)));
  expect([await once(lossy, "1", { ...KEEP, waitMs: 0 }, booking()), await store.get("booked")]).toEqual([1, "1"]);
});

test.for(["swap", "atomic"])("a lost %s that lands after its repeat changes nothing", async (op) => {
  const [{ store }, late] = [onManualClock(), delayFirst(op)];
  const receipt = await once(store.with(late), "1", KEEP, booking());
  await late.deliver();
  expect([await once(store, "1", KEEP, declined), await store.get("booked")]).toEqual([receipt, "1"]);
});

test("a lost commit that lands during its repeat gives the result, though the repeat throws", async () => {
  const [{ store }, late] = [onManualClock(), delayFirst("atomic")];
  const body = booking(undefined, () => late.deliver().then(declined));
  expect([await once(store.with(late), "1", KEEP, body), await store.get("booked")]).toEqual([1, "1"]);
});

test("once the repeat's error is thrown, the lost commit cannot land", async () => {
  const [{ store }, late] = [onManualClock(), delayFirst("atomic")];
  await expect(once(store.with(late), "1", KEEP, booking(undefined, declined))).rejects.toThrow("declined");
  await late.deliver();
  expect(await keysOf(store)).toEqual([]);
});

test("a lost commit that cannot be settled is UNCERTAIN, and a repeat settles it", async () => {
  const { store } = onManualClock();
  const line = cuttable(store);
  const cut = (send) => send().then(line.cut).then(unanswered);
  expect(await codeOf(once(line.store.with(commits(cut)), "1", KEEP, booking()))).toBe("UNCERTAIN");
  expect([await once(store, "1", KEEP, declined), await store.get("booked")]).toEqual([1, "1"]);
});

test("a lost commit whose result has expired meanwhile is not booked again", async () => {
  const { store, clock } = onManualClock();
  const slow = store.with(commits((send) => send().then(() => clock.advance(100) ?? unanswered())));
  expect(await codeOf(once(slow, "1", { ttlMs: 100 }, booking()))).toBe("UNCERTAIN");
  expect([await store.get("booked"), await keysOf(store)]).toEqual(["1", ["booked"]]);
});

test("it gives up where no commit is ever answered", async () => {
  const { store } = onManualClock();
  expect(await codeOf(once(store.with(commits(unanswered)), "1", KEEP, booking()))).toBe("UNCERTAIN");
  expect(await keysOf(store)).toEqual([]);
});

test("an UNCERTAIN of the body's own is its error, and no lost commit", async () => {
  const error = new KvError("UNCERTAIN", "another store's");
  const body = vi.fn(() => Promise.reject(error));
  expect(await errorOf(once(onManualClock().store, "1", KEEP, body))).toBe(error);
  expect(body).toHaveBeenCalledOnce();
});

test("an aborted caller leaves no claim", async () => {
  const [{ store }, controller] = [onManualClock(), new AbortController()];
  const body = booking(() => controller.abort());
  const code = await codeOf(once(store.with(abortable(controller.signal)), "1", KEEP, body));
  expect([code, await keysOf(store)]).toEqual(["ABORTED", []]);
});

test("bad input is refused, and another program's value is left alone", async () => {
  const [{ store }, body] = [onManualClock(), booking()];
  const changes = [{ ttlMs: undefined }, { waitMs: -1 }, { fingerprint: {} }, { prefix: 1 }, { fingerPrint: "a" }];
  const calls = [
    ...changes.map((change) => once(store, "1", { ...KEEP, ...change }, body)),
    once(store, undefined, KEEP, body),
    once(store, "1", body),
    once(store, "1", KEEP),
  ];
  expect(await Promise.all(calls.map(codeOf))).toEqual(calls.map(() => "INVALID_ARGUMENT"));
  await store.set("once:1", "theirs");
  expect(await codeOf(once(store, "1", KEEP, body))).toBe("INVALID_VALUE");
  expect([await keysOf(store), await store.get("once:1")]).toEqual([["once:1"], "theirs"]);
});
