import { memory } from "polykv";
import { conformance } from "polykv/testing";
import { decorate } from "../support/stacks.js";

function orders(names) {
  if (names.length === 0) return [[]];
  return names.flatMap((name) => orders(names.filter((other) => other !== name)).map((rest) => [name, ...rest]));
}

for (const stack of orders(["batching", "caching", "profiling", "namespace"])) {
  conformance(["memory", ...stack].join(" + "), () => decorate(memory(), stack));
}
