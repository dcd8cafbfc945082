import type * as Sdk from "@aws-sdk/client-dynamodb";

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

/** One sending of a request, as its transport sees it. */
export interface Flight {
  /**
   * To be called as the request is about to leave. If it throws, the request must not leave. Until
   * then nothing can have been written, nor for as long as `isStillHere` says so.
   */
  leaving(isStillHere?: () => boolean): void;
  /** The transport sets this, to hear when nobody awaits the reply any more. */
  onAbort?: () => void;
}

/** The adapter's way to a table: the AWS SDK, or a simulation. */
export interface Transport {
  /**
   * Sends a request at most once. It rejects with errors shaped like the SDK's. One that has
   * `ConsumedCapacity` is counted by profilers, as an output is.
   */
  send<Name extends keyof Requests>(name: Name, input: Requests[Name][0], flight: Flight): Promise<Requests[Name][1]>;
  close(): void | Promise<void>;
}

const READS = new Set<keyof Requests>(["GetItem", "BatchGetItem", "TransactGetItems", "Query", "Scan"]);

export function isRead(name: keyof Requests): boolean {
  return READS.has(name);
}
