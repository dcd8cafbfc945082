// Runs under Jest and under Vitest. A call that hangs fails by the runner's own time limit, which is never faked.

const { batching, bytes, connect, namespace } = require("polykv");

const clock = typeof vi === "undefined" ? jest : vi;
const { REDIS_URL, DYNAMODB_URL, PREFIX } = process.env;
const DAY = 86_400_000;

const fakedGlobally = "clock" in setTimeout;
let views = 0;

afterEach(() => (fakedGlobally ? clock.useFakeTimers() : clock.useRealTimers()));

const backends = [
  ["memory", "memory:"],
  ["Redis", REDIS_URL],
  ["DynamoDB", DYNAMODB_URL],
];

describe.each(backends.filter(([, url]) => url))("on %s", (_, url) => {
  let root;
  let store;
  beforeEach(async () => {
    root = await connect(url);
    store = root.with(namespace(`${PREFIX}-${views++}`));
  });
  afterEach(() => root?.close());

  async function overlappingCalls() {
    await store.set("n", "0");
    const add = () => store.update("n", (count) => String(Number(count) + 1));
    await Promise.all([add(), add()]);
    expect(await Promise.all([store.get("n"), store.get("n")])).toEqual(["2", "2"]);
    const batched = store.with(batching());
    await batched.set("b", "x");
    expect(await Promise.all([batched.get("b"), batched.get("none")])).toEqual(["x", undefined]);
  }

  test("calls work with the runner's timers as they are configured", overlappingCalls);

  test("calls work under fake timers, and once real ones are back", async () => {
    clock.useFakeTimers();
    await overlappingCalls();
    clock.useRealTimers();
    await overlappingCalls();
  });

  test("calls made under fake timers end after real ones are back", async () => {
    clock.useFakeTimers();
    const calls = overlappingCalls();
    clock.useRealTimers();
    await calls;
    await overlappingCalls();
  });

  test("a wait for a lock ends under fake timers", async () => {
    clock.useFakeTimers();
    const held = await store.lock("job", { ttlMs: 60_000 });
    await expect(store.lock("job", { ttlMs: 60_000, waitMs: 50 })).rejects.toMatchObject({ code: "CONFLICT" });
    await held.release();
  });

  test("runAllTimers ends, and leaves a key that has 30 days to live", async () => {
    clock.useFakeTimers();
    await store.set("month", "x", { ttlMs: 30 * DAY });
    clock.runAllTimers();
    expect(await store.get("month")).toBe("x");
  });

  test("text and bytes come back whole", async () => {
    await store.set("text", "naïve 🙂");
    await store.as(bytes).set("bytes", Uint8Array.of(137, 0, 255));
    expect([await store.get("text"), [...(await store.as(bytes).get("bytes"))]]).toEqual(["naïve 🙂", [137, 0, 255]]);
  });
});

test("a faked clock expires keys on memory", async () => {
  const before = await connect("memory:");
  clock.useFakeTimers();
  for (const store of [before, await connect("memory:")]) {
    await store.set("month", "x", { ttlMs: 30 * DAY });
    clock.advanceTimersByTime(30 * DAY - 1);
    expect(await store.get("month")).toBe("x");
    clock.advanceTimersByTime(1);
    expect(await store.get("month")).toBeUndefined();
  }
});
