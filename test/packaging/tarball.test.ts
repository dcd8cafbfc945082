// The tarball, in a project that has nothing else.

import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { program } from "../support/helpers.js";
import { COUNTED, entries, manifest, projects, run, SDK, SLOW, tarball } from "./projects.js";

const { having, withPolykv } = projects();
let app;
beforeAll(async () => {
  app = await withPolykv();
}, SLOW);

const installed = (path = "") => join(app, "node_modules/polykv", path);
const node = (source) => run(app, "node", program(source));

test("it passes publint and are-the-types-wrong", async () => {
  expect(await run(".", "node_modules/.bin/publint", ["run", "--strict", tarball])).toContain("All good");
  expect(await run(".", "node_modules/.bin/attw", ["--no-definitely-typed", tarball])).toContain("No problems found");
});

test("it brings no other package, and names no workspace", () => {
  expect(readdirSync(join(app, "node_modules")).filter((name) => !name.startsWith("."))).toEqual(["polykv"]);
  expect(existsSync(installed("node_modules"))).toBe(false);
  const files = readdirSync(installed(), { recursive: true }).filter((name) => /\.(c?[jt]s|json|md)$/.test(name));
  expect(files).toContain("dist/index.d.cts");
  expect(files.filter((name) => readFileSync(installed(name), "utf8").includes("@polykv/"))).toEqual([]);
});

test("every peer is optional and is one that npm does not resolve, so none can block an install", () => {
  expect(manifest.peerDependencies).toBeUndefined();
  expect(manifest.peerDependenciesMeta).toHaveProperty("ioredis");
  for (const meta of Object.values(manifest.peerDependenciesMeta)) expect(meta).toEqual({ optional: true });
});

test("it carries the licences of what it bundles", () => {
  const notices = readFileSync(installed("dist/THIRD-PARTY-NOTICES.md"), "utf8");
  for (const file of ["commander/LICENSE", "@standard-schema/spec/LICENSE"])
    expect(notices).toContain(readFileSync(`node_modules/${file}`, "utf8").trim());
});

test("it runs on memory, by import, by require and as a command", async () => {
  expect([await run(app, "node", ["import.mjs"]), await run(app, "node", ["require.cjs"])]).toEqual([COUNTED, COUNTED]);
  expect(await run(app, "node_modules/.bin/polykv", ["--version"])).toBe(`${manifest.version}\n`);
});

test("a store on memory loads two files, and no code for a server", async () => {
  const source = `require("polykv").connect("memory:").then(() => console.log(Object.keys(require.cache).join("\\n")))`;
  const files = (await run(app, "node", ["--eval", source])).trim().split("\n");
  expect(files).toEqual([expect.stringMatching(/index\.cjs$/), expect.stringMatching(/core\.cjs$/)]);
  const code = files.map((file) => readFileSync(file, "utf8")).join("");
  expect(new Set(code.match(/(?<=^\/\/ packages\/)\w+/gm))).toEqual(new Set(["core", "memory", "decorators"]));
  expect(code).not.toContain("Supervisor");
});

test("the code behind the root entry is ASCII and imports nothing, so that Node loads it fast", () => {
  const code = readFileSync(installed("dist/chunks/core.js"), "utf8");
  expect(code.match(/^import .*|[\u0080-\uffff]/gm)).toBeNull();
});

test("the CommonJS build runs in strict mode, as the ES modules do", () => {
  const files = readdirSync(installed("dist"), { recursive: true }).filter((file) => file.endsWith(".cjs"));
  const sloppy = files.filter((file) => !readFileSync(installed(`dist/${file}`), "utf8").startsWith('"use strict";'));
  // Its one line hands over to the ES module.
  expect(sloppy).toEqual(["testing.cjs"]);
});

test("a stack trace has the names of the source, and the types have its comments", async () => {
  const source = `import { createStore, memory } from "polykv"; try { createStore(memory({ now: 1 })) } catch ({ stack }) { console.log(stack) }`;
  expect(await node(source)).toMatch(/at memory \(/);
  expect(readFileSync(installed("dist/types/connect.d.cts"), "utf8")).toMatch(/\*\/\nexport declare function connect/);
});

test.for([
  ["redis", "redis://127.0.0.1:1", "ioredis"],
  ["dynamodb", "dynamodb://table?endpoint=http://127.0.0.1:1", SDK],
])("asking for %s without its client names the package", async ([subpath, url, client]) => {
  await expect(node(`await (await import("polykv")).connect("${url}")`)).rejects.toThrow(`npm install ${client}`);
  await expect(run(app, "node", ["--eval", `require("polykv").connect("${url}")`])).rejects.toThrow(
    `npm install ${client}`,
  );
  await expect(node(`import "polykv/${subpath}"`)).rejects.toThrow(`Cannot find package '${client}'`);
});

test.for(["5.2", "5.9", "7"])(
  "its types compile with TypeScript %s, and no other types",
  { timeout: SLOW },
  async (version) => {
    const tsc = join(await having(`typescript@${version}`), "node_modules/.bin/tsc");
    const everyEntry = entries.map((name, index) => `export * as entry${index} from "${name}";\n`).join("");
    for (const extension of ["ts", "cts", "mts"])
      writeFileSync(join(app, `main.${extension}`), readFileSync(join(app, "types.ts"), "utf8") + everyEntry);
    // What one kind of module made, the other takes.
    writeFileSync(
      join(app, "made.cts"),
      'import { createStore, memory } from "polykv";\nexport const backend = memory();\nexport const store = createStore(backend);',
    );
    writeFileSync(
      join(app, "taken.mts"),
      'import { createStore, type Store } from "polykv";\nimport { backend, store } from "./made.cjs";\nexport const stores: Store[] = [store, createStore(backend)];',
    );
    const settings = [
      "--module node16 main.cts main.mts taken.mts",
      "--module esnext --moduleResolution bundler main.ts",
      // TypeScript 7 has no node10.
      ...(version === "7" ? [] : ["--module commonjs --moduleResolution node main.ts"]),
    ];
    for (const flags of settings)
      expect(await run(app, tsc, `--strict --noEmit --target es2022 ${flags}`.split(" "))).toBe("");
  },
);

test("its CloudFormation template is valid", { timeout: SLOW }, async () => {
  const tool = await having("@aws/cloudformation-validate@1");
  const { CompositeEngine, TemplateContent } = createRequire(`${tool}/`)("@aws/cloudformation-validate");
  const engine = new CompositeEngine();
  onTestFinished(() => engine.free());
  const faultsOf = (template) =>
    engine
      .validateTemplate(new TemplateContent(template))
      .diagnostics.filter(({ severity }) => /FATAL|ERROR|WARN/i.test(severity))
      .map(({ message }) => message);
  const template = await run(app, "node_modules/.bin/polykv", ["table", "print", "cloudformation", "--table", "app"]);
  expect(faultsOf(template)).toEqual([]);
  expect(faultsOf(template.replace('"KeySchema"', '"Keys"'))).not.toEqual([]);
});
