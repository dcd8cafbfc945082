// These pack and install the project. They need the npm registry, so they have their own script.

import { execFile, execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import { dynamodbEndpoint, newTable } from "../support/backends.js";
import { execute, program, tempFolder } from "../support/helpers.js";
import { scratchFolder } from "../support/servers.js";

const PACKAGES = ["polykv", ...readdirSync("packages").map((name) => `polykv-${name}`)];
const { version } = JSON.parse(readFileSync("package.json", "utf8"));
const folder = scratchFolder();
const app = join(folder, "app");
const tarball = (name) => join(folder, `${name}-${version}.tgz`);

// Without the variables of the `npm test` that started this, npm would install into the repository.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_)?prefix|package_|lifecycle_)/.test(name)),
);

function install(into, ...sources) {
  mkdirSync(into, { recursive: true });
  writeFileSync(join(into, "package.json"), '{"private":true,"type":"module"}');
  execFileSync("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...sources], {
    cwd: into,
    env,
    stdio: "pipe",
  });
}

const node = async (cwd, source) => {
  const { stdout, stderr } = await execute("node", program(source), { cwd });
  return stdout || stderr;
};

const ON_MEMORY = `const store = await (await import("polykv")).connect("memory:"); console.log(String(await store.incrBy("k", 2)));`;

beforeAll(() => {
  execFileSync(
    "npm",
    ["pack", "--ignore-scripts", "--workspaces", "--include-workspace-root", "--pack-destination", folder],
    { stdio: "pipe" },
  );
  install(app, tarball("polykv"));
});
afterAll(() => rmSync(folder, { recursive: true }));

test.concurrent.for(PACKAGES)("%s passes publint and are-the-types-wrong", async (name, { expect }) => {
  const check = (tool, ...args) =>
    promisify(execFile)(`node_modules/.bin/${tool}`, [...args, tarball(name)]).catch((error) => error);
  expect(await check("publint", "run", "--strict")).toMatchObject({ stdout: expect.stringContaining("All good") });
  expect(await check("attw", "--profile", "esm-only", "--no-definitely-typed")).not.toHaveProperty("code");
});

test("the packed polykv runs on memory with neither client, by import, by require and as a command", async () => {
  expect(["ioredis", "@aws-sdk"].filter((client) => existsSync(join(app, "node_modules", client)))).toEqual([]);
  expect(await node(app, ON_MEMORY)).toBe("2\n");
  const required = await execute(
    "node",
    [
      "--input-type=commonjs",
      "--eval",
      'console.log(typeof require("polykv").createStore, typeof require("polykv/faults").faults)',
    ],
    { cwd: app },
  );
  expect(required.stdout).toBe("function function\n");
  expect((await execute("node_modules/.bin/polykv", ["table", "print", "iam"], { cwd: app })).stdout).toContain(
    "dynamodb:GetItem",
  );
});

test.each([
  ["redis", "redis://127.0.0.1:1", "ioredis"],
  ["dynamodb", "dynamodb://table", "@aws-sdk/client-dynamodb"],
])("asking for %s without its client names the package", async (subpath, url, client) => {
  expect(await node(app, `await (await import("polykv")).connect("${url}")`)).toContain(`npm install ${client}`);
  expect(await node(app, `import "polykv/${subpath}"`)).toContain(`Cannot find package '${client}'`);
});

test("its types work with no other types installed, and infer from a schema", async () => {
  const source = `
    import { connect, json, type Store } from "polykv";
    const store: Store = await connect("memory:");
    const schema = { "~standard": { version: 1, vendor: "test", validate: () => ({ value: { age: 1 } }) } } as const;
    const [text, user] = await store.batch((view) => [view.get("a"), view.as(json(schema)).get("b")]);
    export const inferred: [string | undefined, number | undefined] = [text, user?.age];
    // @ts-expect-error An object needs a codec.
    await store.set("k", {});`;
  writeFileSync(join(app, "main.ts"), source);
  const flags = "--strict --noEmit --target es2022 --module nodenext main.ts".split(" ");
  expect(await execute(resolve("node_modules/.bin/tsc"), flags, { cwd: app })).toMatchObject({ code: 0, stdout: "" });
});

test("the Lambda example bundles without ioredis, and runs", async () => {
  const cwd = join(tempFolder(), "app");
  cpSync(app, cwd, { recursive: true });
  cpSync("examples/lambda/handler.ts", join(cwd, "handler.ts"));
  symlinkSync(resolve("node_modules/@aws-sdk"), join(cwd, "node_modules/@aws-sdk"));
  const outfile = join(tempFolder(), "handler.cjs");
  const { warnings } = await build({ entryPoints: [join(cwd, "handler.ts")], bundle: true, platform: "node", outfile });
  const invoke = `const { handler } = require(${JSON.stringify(outfile)}); handler({ rawPath: "/" }).then(() => handler({ rawPath: "/" })).then(({ body }) => console.log(body));`;
  const { stdout, stderr } = await execute("node", ["--eval", invoke], {
    env: { TABLE_NAME: await newTable(), AWS_ENDPOINT_URL: dynamodbEndpoint },
  });
  expect([warnings, stdout || stderr]).toEqual([[], "Visit 2\n"]);
});

test("the packages' own tarballs install together, and work", async () => {
  const cwd = tempFolder();
  install(cwd, ...PACKAGES.map(tarball));
  const source = `
    import { createStore } from "@polykv/core";
    import { batching } from "@polykv/decorators";
    import { memory } from "@polykv/memory";
    console.log(String(await createStore(memory()).with(batching()).incrBy("k", 3)));`;
  expect([await node(cwd, source), await node(cwd, ON_MEMORY)]).toEqual(["3\n", "2\n"]);
});

test("it installs from a git URL", { timeout: 600_000 }, async () => {
  const [repository, cwd] = [tempFolder(), tempFolder()];
  const files = execFileSync("git", ["ls-files", "--cached", "--others", "--exclude-standard", "-z"], {
    encoding: "utf8",
  }).split("\0");
  for (const file of files.filter((name) => name && existsSync(name))) cpSync(file, join(repository, file));
  for (const command of ["init", "add .", "-c user.name=test -c user.email=test@example.com commit -m test"])
    execFileSync("git", command.split(" "), { cwd: repository, stdio: "pipe" });
  install(cwd, `git+file://${repository}`);
  expect(await node(cwd, ON_MEMORY)).toBe("2\n");
  expect((await execute("node_modules/.bin/polykv", ["--version"], { cwd })).stdout).toBe(`${version}\n`);
});
