import { randomUUID } from "node:crypto";
import { DeleteTableCommand, paginateListTables } from "@aws-sdk/client-dynamodb";
import { Redis } from "ioredis";
import { dynamodbClient } from "./clients.js";
import { startServers } from "./servers.js";

// In a run of a few minutes, Java's optimising compiler costs more time than it saves. The soak is long enough for it.
const JAVA_FLAGS = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

export default async function setup(project) {
  const servers = await startServers(process.env, project.vite.config.mode === "soak" ? [] : JAVA_FLAGS);
  const run = `polykv-test-${randomUUID().slice(0, 8)}`;
  project.provide("servers", { redisUrl: servers.redisUrl, dynamodbEndpoint: servers.dynamodbEndpoint, run });
  return async () => {
    // The servers may be somebody else's, so only what carries this run's name is removed.
    await Promise.all([removeKeys(servers.redisUrl, run), removeTables(servers.dynamodbEndpoint, run)]).finally(
      servers.stop,
    );
  };
}

async function removeKeys(url, run) {
  const client = new Redis(url);
  for await (const keys of client.scanBufferStream({ match: `*${run}*`, count: 1000 })) {
    if (keys.length > 0) await client.unlink(keys);
  }
  client.disconnect();
}

async function removeTables(endpoint, run) {
  const client = dynamodbClient(endpoint);
  const names = [];
  for await (const page of paginateListTables({ client }, {})) names.push(...page.TableNames);
  for (const TableName of names.filter((name) => name.startsWith(run)))
    await client.send(new DeleteTableCommand({ TableName }));
  client.destroy();
}
