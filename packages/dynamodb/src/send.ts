import type * as Sdk from "@aws-sdk/client-dynamodb";
import type { Client } from "./client.js";

/** The requests that the adapter makes: each one's input and output. */
export interface Requests {
  GetItem: [Sdk.GetItemInput, Sdk.GetItemOutput];
  PutItem: [Sdk.PutItemInput, Sdk.PutItemOutput];
  UpdateItem: [Sdk.UpdateItemInput, Sdk.UpdateItemOutput];
  DeleteItem: [Sdk.DeleteItemInput, Sdk.DeleteItemOutput];
  BatchGetItem: [Sdk.BatchGetItemInput, Sdk.BatchGetItemOutput];
  BatchWriteItem: [Sdk.BatchWriteItemInput, Sdk.BatchWriteItemOutput];
  TransactGetItems: [Sdk.TransactGetItemsInput, Sdk.TransactGetItemsOutput];
  TransactWriteItems: [Sdk.TransactWriteItemsInput, Sdk.TransactWriteItemsOutput];
  Query: [Sdk.QueryInput, Sdk.QueryOutput];
  Scan: [Sdk.ScanInput, Sdk.ScanOutput];
}

const READS = new Set<keyof Requests>(["GetItem", "BatchGetItem", "TransactGetItems", "Query", "Scan"]);

export function isRead(name: keyof Requests): boolean {
  return READS.has(name);
}

/**
 * Sends a request at most once, whatever retries the client is set to: the SDK would repeat an ADD
 * whose reply was lost. `onSend` hears when it is signed and about to leave, and can stop it by throwing.
 */
export function sendOnce<Name extends keyof Requests>(
  { sdk, client }: Client,
  name: Name,
  input: Requests[Name][0],
  abortSignal: AbortSignal,
  onSend: () => void,
): Promise<Requests[Name][1]> {
  // Every command class has the same shape, so one stands for all in the types.
  const command = new (sdk[`${name}Command`] as typeof Sdk.GetItemCommand)(input as Sdk.GetItemInput);
  command.middlewareStack.add((next) => next, {
    name: "retryMiddleware",
    step: "finalizeRequest",
    priority: "high",
    override: true,
  });
  let sent = false;
  command.middlewareStack.add(
    (next) => (args) => {
      // The override above leans on an internal name, and a client may have retries of its own making.
      if (sent) throw new Error("The client tried to send a request twice");
      sent = true;
      onSend();
      return next(args);
    },
    { step: "deserialize", priority: "low" },
  );
  // Passing options also keeps a client's cacheMiddleware from reusing or leaking this stack.
  return client.send(command, { abortSignal });
}
