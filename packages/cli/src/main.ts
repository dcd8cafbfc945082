import { CommanderError } from "commander";
import { buildProgram } from "./program.js";
import { type Connect, Run } from "./run.js";

/** Runs the `polykv` command, and resolves to its exit code. */
export async function main(args: readonly string[], connect: Connect): Promise<number> {
  const run = new Run(connect);
  try {
    await buildProgram(run).parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    run.fail(error instanceof Error ? error.message : String(error));
  } finally {
    await run.finish();
  }
  return run.failed ? 1 : 0;
}
