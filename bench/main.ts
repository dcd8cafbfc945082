// npm run bench [-- SUITE...] [--write]. With --write, the figures go into docs/performance.md.

import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { startServers } from "../test/support/servers.js";
import { chart } from "./chart.js";
import { Report } from "./report.js";
import { type Result, SUITES } from "./suite.js";

const { values, positionals } = parseArgs({ options: { write: { type: "boolean" } }, allowPositionals: true });
const unknown = positionals.find((name) => !SUITES.includes(name));
if (unknown) throw new Error(`There is no suite ${unknown}. Choose from: ${SUITES.join(", ")}`);
if (values.write && positionals.length > 0) throw new Error("--write needs every suite");

// The suites flush Redis, so they never use servers that somebody else started.
const servers = await startServers({});
const report = new Report();
try {
  // A process for each suite, so that no suite inherits another's heap.
  for (const name of positionals.length > 0 ? positionals : SUITES) {
    const child = fork(new URL(`suites/${name}.ts`, import.meta.url), [servers.redisUrl, servers.dynamodbEndpoint], {
      execArgv: [...process.execArgv, "--expose-gc"],
    });
    child.on("message", (result: Result) =>
      "race" in result ? report.race(result.race) : report.table(...result.table),
    );
    if ((await once(child, "close"))[0] !== 0) throw new Error(`The suite ${name} failed`);
  }
} finally {
  await servers.stop();
}

if (values.write) {
  const machine = `Measured on Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0]?.model.trim()}, shared with the servers.`;
  const page = readFileSync("docs/performance.md", "utf8");
  writeFileSync(
    "docs/performance.md",
    page.replace(/(<!-- figures -->\n).*(<!-- \/figures -->)/s, `$1${machine}\n\n${report.markdown()}\n$2`),
  );
  writeFileSync("docs/performance.svg", chart(report.races));
}
