import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { backends, CLIENTS, projects, run, SLOW } from "./projects.js";

const { withPolykv } = projects();
let app;
beforeAll(async () => {
  app = await withPolykv(...CLIENTS, "jest@30", "jest-environment-jsdom@30");
}, SLOW);

/** Runs one file, and resolves to Jest's report. It also rejects if Jest does not exit by itself. */
async function jest(file, config = {}) {
  const flags = [
    "--json",
    "--testTimeout=20000",
    `--config=${JSON.stringify({ cacheDirectory: join(app, "cache"), ...config })}`,
  ];
  return JSON.parse(await run(app, "node_modules/.bin/jest", [...flags, file], await backends()));
}

test.for([
  ["as it comes", {}],
  ["with fake timers from the start", { fakeTimers: { enableGlobally: true } }],
  ["with jsdom", { testEnvironment: "jsdom" }],
])("Jest %s runs polykv on every backend, and fake timers stall nothing", { timeout: SLOW }, async ([, config]) => {
  expect(await jest("timers.test.js", config)).toMatchObject({ success: true, numPendingTests: 0 });
});

test("the manual's Jest example passes", async () => {
  const [, source] = /^```js\n(.*?)^```/ms.exec(readFileSync("docs/testing.md", "utf8"));
  writeFileSync(join(app, "manual.test.js"), source);
  expect(await jest("manual.test.js")).toMatchObject({ success: true, numPassedTests: 1 });
});
