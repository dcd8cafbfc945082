import { setFlagsFromString } from "node:v8";
import { CommanderError } from "commander";
import type { OpenBackend } from "./endpoint.js";
import { buildProgram } from "./program.js";
import { Run } from "./run.js";
import { messageOf } from "./words.js";

/** Runs the `polykv` command, and resolves to its exit code. */
export async function main(args: readonly string[], openBackend: OpenBackend): Promise<number> {
  // V8 would take the items in flight for lasting data, and put all later ones where only a full collection frees them.
  if (!process.versions.bun) setFlagsFromString("--no-allocation-site-pretenuring");
  const run = new Run(openBackend);
  try {
    await buildProgram(run).parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    run.fail(messageOf(error));
  } finally {
    await run.finish();
  }
  return run.failed ? 1 : 0;
}
