// docs/api.md, held to the code.

import { readFileSync } from "node:fs";
import { json } from "polykv";
import { expect, test } from "vitest";
import { emptyStore } from "../support/backends.js";

const PAGE = readFileSync("docs/api.md", "utf8");

function methodsOf(object) {
  const names = [object, Object.getPrototypeOf(object)].flatMap(Object.getOwnPropertyNames);
  return names.filter((name) => !(name in {})).sort();
}

test("the reference has a signature for exactly the methods of a store, a transaction and a lock", async () => {
  const store = await emptyStore("memory");
  const signatures = Array.from(PAGE.matchAll(/^```typescript\n(.*?)^```/gms), ([, block]) => block).join("");
  for (const [name, object] of Object.entries({
    store,
    tx: store.begin(),
    lock: await store.lock("l", { ttlMs: 1 }),
  })) {
    const listed = Array.from(signatures.matchAll(new RegExp(`^${name}\\.(\\w+)`, "gm")), ([, method]) => method);
    expect([...new Set(listed)].sort()).toEqual(methodsOf(object));
  }
});

test("the reference names every operation of an atomic write", async () => {
  const section = PAGE.split(/^## /m).find((each) => each.startsWith("Atomic writes"));
  const operations = methodsOf((await emptyStore("memory")).atomicWrite());
  expect(operations.filter((name) => !new RegExp(`\`${name}[(\`]`).test(section))).toEqual([]);
});

test("json() treats Dates, Buffers and Errors as the reference says", () => {
  const { encode } = json();
  const coded = Object.assign(new Error("lost"), { code: 1 });
  expect(encode([new Date(0), Buffer.of(1), coded, undefined, { none: undefined }])).toBe(
    '["1970-01-01T00:00:00.000Z",{"type":"Buffer","data":[1]},{"code":1},null,{}]',
  );
  for (const value of [new Date(NaN), new Error("lost"), Uint8Array.of(1), undefined]) {
    expect(() => encode(value)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
  }
});
