import { connect } from "polykv";
import { onTestFinished } from "vitest";
import { dynamodbEndpoint, newTable } from "./backends.js";
import { execute, ownRedis } from "./helpers.js";

/** Runs the built command. A busy machine can make a server seem down, so `stderr` is without the notices of that. */
export async function polykv(args, { isTerminal, ...options } = {}) {
  // Stands in for a terminal, which a test has none of.
  const flags = isTerminal ? ["--import", "data:text/javascript,process.stderr.isTTY=process.stdin.isTTY=true"] : [];
  const result = await execute("node", [...flags, "dist/bin.js", ...args], options);
  return { ...result, stderr: result.stderr.replace(/^Still trying.*\n/gm, "") };
}

/** An empty store, and its URL. */
export async function storeAtUrl(name) {
  const url = name === "redis" ? (await ownRedis()).url : `dynamodb://${await newTable()}?endpoint=${dynamodbEndpoint}`;
  const store = await connect(url);
  onTestFinished(() => store.close());
  return { url, store };
}
