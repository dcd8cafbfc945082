// Builds the workspaces with turbo, then bundles them into the `polykv` package in `dist`.

import { execSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { bundleCode } from "./bundle-code.js";
import { bundleTypes } from "./bundle-types.js";
import { workspaces } from "./manifest.js";
import { noticesFor } from "./notices.js";

const DECLARATIONS = "dist/declarations";

// tsc never removes the output of a deleted source file.
for (const folder of [".", ...workspaces]) rmSync(`${folder}/dist`, { recursive: true, force: true });

// Output goes to stderr, because `npm pack` prints its result on stdout.
execSync(`turbo run build && tsc -p tsconfig.build.json --outDir ${DECLARATIONS}`, {
  stdio: ["ignore", process.stderr, process.stderr],
  env: { ...process.env, TURBO_TELEMETRY_DISABLED: "1" },
});

const files = [...(await bundleCode()), ...bundleTypes(DECLARATIONS)];
writeFileSync("dist/THIRD-PARTY-NOTICES.md", noticesFor(files));
rmSync(DECLARATIONS, { recursive: true });
