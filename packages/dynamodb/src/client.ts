import type * as Sdk from "@aws-sdk/client-dynamodb";
import { KvError } from "@polykv/core";

/** Which table, and how to reach it. */
export interface DynamoDBTable {
  table: string;
  /** It stays the caller's: unchanged, and open. Without it, the AWS SDK's usual settings apply. */
  client?: Sdk.DynamoDBClient;
  /** For a client of the adapter's own. */
  region?: string;
  /** For a client of the adapter's own. A loopback endpoint needs no region or credentials. */
  endpoint?: string;
}

/** The SDK, and a client of it. */
export interface Client {
  readonly sdk: typeof Sdk;
  readonly client: Sdk.DynamoDBClient;
  /** Closes the client, unless it is the caller's. */
  close(): void;
}

export function checkTable(caller: string, options: DynamoDBTable): void {
  const refuse = (advice: string): never => {
    throw new KvError("INVALID_ARGUMENT", `${caller}: ${advice}`);
  };
  if (typeof options?.table !== "string" || !/^([\w.-]{3,255}|arn:.+)$/.test(options.table)) {
    refuse("table must be an ARN, or a name of 3 to 255 letters, digits, dots, dashes and underscores");
  }
  const { client, region, endpoint } = options;
  if (client !== undefined && typeof client?.send !== "function") refuse("client must be a DynamoDBClient");
  if (client && (region ?? endpoint) !== undefined) refuse("give either a client, or a region and endpoint");
  if (endpoint !== undefined && !(URL.canParse(endpoint) && /^https?:/.test(endpoint)))
    refuse("endpoint must be an http:// or https:// URL");
}

export async function openClient({ client, region, endpoint }: DynamoDBTable, sockets = 50): Promise<Client> {
  const sdk = await loadSdk();
  if (client) return { sdk, client, close(): void {} };
  const agent = { keepAlive: true, maxSockets: sockets };
  const own = new sdk.DynamoDBClient({
    ...localDefaults(endpoint),
    ...(region && { region }),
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

/** Loads the AWS SDK, or throws UNSUPPORTED with the command that installs it. */
export async function loadSdk(): Promise<typeof Sdk> {
  // Inside `try`, a bundler lets the import be missing, so a Redis program builds without it.
  try {
    return await import("@aws-sdk/client-dynamodb");
  } catch (cause) {
    throw new KvError(
      "UNSUPPORTED",
      "the DynamoDB adapter needs its client; run: npm install @aws-sdk/client-dynamodb",
      { cause },
    );
  }
}
