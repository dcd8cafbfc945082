import { createStore, KvError, memory } from "polykv";

/** A window that no test sees the end of. */
export const LONG_MS = 4e12;

/** Ids that would meet if they were joined, tagged or matched carelessly. */
export const IDS = [
  "",
  "a",
  "a:",
  "a:0",
  "{a}",
  "{a",
  "a}",
  "}",
  "{}",
  "a}:",
  "id:a",
  "%7D",
  "*",
  "\0",
  "é",
  "e\u0301",
];

/** A promise that the test resolves. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(opened, { open });
}

/** A function that says when it has begun, and then waits for `finish`. */
export function paused() {
  const [begun, result] = [gate(), gate()];
  const run = (argument) => {
    begun.open(argument);
    return result;
  };
  return Object.assign(run, { begun, finish: result.open });
}

/** A store on memory whose clock the test sets. */
export function onManualClock(now = 6_000_000) {
  const clock = {
    now,
    advance(ms) {
      clock.now += ms;
    },
  };
  return { clock, store: createStore(memory({ now: () => clock.now })) };
}

/** A decorator that hands each call to `rule`, with a function that sends it on. Undefined sends it as usual. */
export function intercept(rule) {
  return (inner) => ({
    ...inner,
    run: (calls) =>
      calls.map(async (call) => {
        const send = () => inner.run([call])[0];
        return (await rule(call.command, send)) ?? send();
      }),
  });
}

export const down = () => Promise.reject(new KvError("UNAVAILABLE", "down"));
export const unanswered = () => Promise.reject(new KvError("UNCERTAIN", "no answer"));

/** A view that reaches nothing while `isCut`, as for a process that has crashed or is paused. */
export function cuttable(store) {
  const line = {
    isCut: false,
    cut() {
      line.isCut = true;
    },
  };
  return Object.assign(line, { store: store.with(intercept(() => (line.isCut ? down() : undefined))) });
}

/** A decorator that holds back the first command of a kind, as a network may. `deliver` lets it land. */
export function delayFirst(op) {
  let held;
  const decorator = intercept((command, send) => {
    if (command.op !== op || held) return undefined;
    held = send;
    return unanswered();
  });
  return Object.assign(decorator, { deliver: () => held() });
}

/** A view that tells the patterns another time. Expiry still follows the backend's. */
export function onClock(store, now) {
  return store.with((inner) => ({ ...inner, source: { ...inner.source, now } }));
}

export async function keysOf(store) {
  return (await store.scan().toArray()).map(({ key }) => key).sort();
}
