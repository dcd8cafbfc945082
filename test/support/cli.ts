import { connect } from "polykv";
import { onTestFinished } from "vitest";
import { dynamodbEndpoint, newTable } from "./backends.js";
import { execute, ownRedis } from "./helpers.js";

/** Runs the built command. */
export function polykv(args, options) {
  return execute("node", ["dist/bin.js", ...args], options);
}

/** An empty store, and its URL. */
export async function storeAtUrl(name) {
  const url = name === "redis" ? (await ownRedis()).url : `dynamodb://${await newTable()}?endpoint=${dynamodbEndpoint}`;
  const store = await connect(url);
  onTestFinished(() => store.close());
  return { url, store };
}
