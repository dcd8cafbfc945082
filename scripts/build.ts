// Builds the packages with turbo, then the root package.

import { execSync } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";

// tsc never removes the output of a deleted source file.
for (const folder of [".", ...readdirSync("packages").map((name) => `packages/${name}`)]) {
  rmSync(`${folder}/dist`, { recursive: true, force: true });
}

// Output goes to stderr, because `npm pack` prints its result on stdout.
execSync("turbo run build && tsc -p tsconfig.build.json", {
  stdio: ["ignore", process.stderr, process.stderr],
  env: { ...process.env, TURBO_TELEMETRY_DISABLED: "1" },
});
