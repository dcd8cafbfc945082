// The oldest and the newest of what polykv runs on, and of what it works with.

import { cpSync } from "node:fs";
import { join, resolve } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { backends, CLIENTS, COUNTED, countEverywhere, projects, run, SDK, SLOW } from "./projects.js";

const { withPolykv, node } = projects();
const nodes = {};
beforeAll(async () => {
  for (const version of ["20.19.0", "22", "24"]) nodes[version] = await node(version);
}, SLOW);

describe.for([
  { age: "oldest", version: "20.19.0", packages: ["ioredis@5.0.0", `${SDK}@3.632.0`, "vitest@3"] },
  { age: "newest", version: "24", packages: [...CLIENTS, "vitest@5"] },
])("with the $age Node, ioredis, SDK and Vitest", ({ version, packages }) => {
  let app;
  beforeAll(async () => {
    app = await withPolykv(...packages);
  }, SLOW);

  const vitest = async (file) =>
    run(
      app,
      nodes[version],
      ["node_modules/vitest/vitest.mjs", "run", "--globals", "--bail=1", "--reporter=dot", "--testTimeout=20000", file],
      await backends(),
    );

  test("it runs on every backend, by import and by require", async () => {
    expect(await countEverywhere(app, [nodes[version]])).toBe(COUNTED.repeat(6));
  });

  test("the conformance suite passes", { timeout: SLOW }, async () => {
    expect(await vitest("conformance.spec.mjs")).toMatch(/Tests +\d{3,} passed/);
  });

  test("Vitest's fake timers stall nothing", { timeout: SLOW }, async () => {
    expect(await vitest("timers.test.js")).toMatch(/Tests +\d+ passed/);
  });
});

const LIBRARIES = [
  `${SDK}@3`,
  "unstorage@1",
  "express-session@1",
  "@types/express-session@1",
  "@opentelemetry/api@1",
  "bullmq@5",
];

describe.for([
  { version: "22", keyv: "keyv@5" },
  { version: "24", keyv: "keyv@6" },
])("on Node $version, with ioredis 5, BullMQ, unstorage and $keyv", ({ version, keyv }) => {
  let app;
  beforeAll(async () => {
    app = await withPolykv("ioredis@5", keyv, ...LIBRARIES);
  }, SLOW);

  test("it runs on every backend, by import and by require", async () => {
    expect(await countEverywhere(app, [nodes[version]])).toBe(COUNTED.repeat(6));
  });

  test("the integrations compile and run, by import and by require", async () => {
    for (const extension of ["mts", "cts"]) cpSync(join(app, "integrations.ts"), join(app, `main.${extension}`));
    const flags = "--strict --skipLibCheck --target es2022 --module node16 --types node main.mts main.cts";
    await run(app, resolve("node_modules/.bin/tsc"), flags.split(" "));
    for (const file of ["main.mjs", "main.cjs"])
      expect(await run(app, nodes[version], [file])).toBe("Keyv unstorage true\n");
  });
});
