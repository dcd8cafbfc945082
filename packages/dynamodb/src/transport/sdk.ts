import type * as Sdk from "@aws-sdk/client-dynamodb";
import { loadFailure } from "@polykv/core/internal";
import { type DynamoDBTable, parseArn } from "../options.js";

/** The SDK, and a client of it. */
export interface Client {
  readonly sdk: typeof Sdk;
  readonly client: Sdk.DynamoDBClient;
  /** Closes the client, unless it is the caller's. */
  close(): void;
}

export async function openClient(options: DynamoDBTable, sockets = 50): Promise<Client> {
  const { table, client, endpoint, credentials } = options;
  const sdk = await loadSdk();
  if (client) return { sdk, client, close(): void {} };
  const region = options.region || parseArn(table)?.region;
  const agent = { keepAlive: true, maxSockets: sockets };
  const own = new sdk.DynamoDBClient({
    ...localDefaults(endpoint),
    ...(region && { region }),
    ...(credentials && { credentials }),
    endpoint,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  });
  return { sdk, client: own, close: (): void => own.destroy() };
}

/** An emulator takes any region and credentials, and the search for real ones can end at a metadata server. */
function localDefaults(endpoint: string | undefined): Sdk.DynamoDBClientConfig {
  const { AWS_REGION, AWS_PROFILE, AWS_ACCESS_KEY_ID } = process.env;
  if (!endpoint || AWS_PROFILE || !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(endpoint).hostname)) return {};
  return {
    region: AWS_REGION || "us-east-1",
    ...(!AWS_ACCESS_KEY_ID && { credentials: { accessKeyId: "local", secretAccessKey: "local" } }),
  };
}

/** Loads the AWS SDK, or throws UNSUPPORTED with the reason. */
export async function loadSdk(): Promise<typeof Sdk> {
  // Inside `try`, a bundler lets the import be missing, so a Redis program builds without it.
  try {
    return await import("@aws-sdk/client-dynamodb");
  } catch (cause) {
    throw loadFailure("DynamoDB", "@aws-sdk/client-dynamodb", cause);
  }
}
