import { abortable, batching, caching, eventuallyConsistent, namespace, profiling } from "polykv";
import { conformance } from "polykv/testing";
import { beforeAll } from "vitest";
import { places } from "./backends.js";

export const decorators = {
  batching: () => batching(),
  caching: () => caching({ ttlMs: Infinity }),
  profiling: () => profiling(),
  namespace: () => namespace("né*"),
  eventuallyConsistent,
  abortable: () => abortable(new AbortController().signal),
};

export function decorate(backend, names) {
  return names.reduce((inner, name) => decorators[name]()(inner), backend);
}

/** Runs the conformance suite on a backend bare, through each decorator, and through them all. On a server, only two go alone. */
export function conformanceThroughStacks(backendName) {
  const names = Object.keys(decorators);
  let open;
  beforeAll(async () => {
    open = await places[backendName]();
  });
  const alone = backendName === "memory" ? names : ["batching", "caching"];
  for (const stack of [[], ...alone.map((name) => [name]), names]) {
    conformance([backendName, ...stack].join(" + "), () => decorate(open(), stack));
  }
}
