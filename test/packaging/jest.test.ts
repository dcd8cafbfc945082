import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { backends, CLIENTS, projects, run, SLOW } from "./projects.js";

const { withPolykv } = projects();
let app;
beforeAll(async () => {
  app = await withPolykv(...CLIENTS, "jest@30", "jest-environment-jsdom@30");
}, SLOW);

/** Runs one file, and resolves to Jest's report. Jest must exit by itself. */
async function jest(file, config = {}, env = {}) {
  const flags = [
    "--json",
    "--testTimeout=20000",
    `--config=${JSON.stringify({ cacheDirectory: join(app, "cache"), ...config })}`,
  ];
  return JSON.parse(await run(app, "node_modules/.bin/jest", [...flags, file], { ...(await backends()), ...env }));
}

/** The file that the testing page tells its reader to save under this name. */
function saveFromManual(name) {
  const manual = readFileSync("docs/testing.md", "utf8");
  const [, source] = /^```js\n(.*?)^```/ms.exec(manual.slice(manual.indexOf(`\`${name}\``)));
  writeFileSync(join(app, name), source);
}

const JSDOM = { testEnvironment: "jsdom" };

test.for([
  ["as it comes", {}],
  ["with fake timers from the start", { fakeTimers: { enableGlobally: true } }],
])("Jest %s runs polykv on every backend, and fake timers stall nothing", { timeout: SLOW }, async ([, config]) => {
  expect(await jest("timers.test.js", config)).toMatchObject({ success: true, numPassedTests: 19 });
});

test("Jest with jsdom runs it on memory and Redis", { timeout: SLOW }, async () => {
  expect(await jest("timers.test.js", JSDOM, { DYNAMODB_URL: "" })).toMatchObject({
    success: true,
    numPassedTests: 13,
  });
});

// The AWS SDK does not load under jsdom as it comes, with or without polykv.
test("Jest with jsdom runs it on DynamoDB, set up as the manual says", { timeout: SLOW }, async () => {
  saveFromManual("jest.setup.js");
  const config = {
    ...JSDOM,
    testEnvironmentOptions: { customExportConditions: ["node"] },
    setupFiles: ["./jest.setup.js"],
  };
  expect(await jest("timers.test.js", config, { REDIS_URL: "" })).toMatchObject({ success: true, numPassedTests: 13 });
});

test("the manual's Jest example passes", async () => {
  saveFromManual("app.test.js");
  expect(await jest("app.test.js")).toMatchObject({ success: true, numPassedTests: 1 });
});
