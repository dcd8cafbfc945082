import { setFlagsFromString } from "node:v8";
import { CommanderError } from "commander";
import type { OpenBackend } from "./endpoint.js";
import { buildProgram } from "./program.js";
import { Run } from "./run.js";
import { messageOf } from "./words.js";

/**
 * A transfer keeps little, but many of its items outlive a minor collection. By default V8 would then put them
 * straight into the old heap, and collect all of that several times a second. The heap's limit still holds.
 */
const GC_FLAGS = "--no-allocation-site-pretenuring --heap-growing-percent=300";

/** Runs the `polykv` command, and resolves to its exit code. */
export async function main(args: readonly string[], openBackend: OpenBackend): Promise<number> {
  if (!process.versions.bun) setFlagsFromString(GC_FLAGS);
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
