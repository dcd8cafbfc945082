import { KvError } from "@polykv/core";
import type { DynamoDBTable } from "./client.js";

/** The table that `dynamodb://TABLE?region=…&endpoint=…` names. */
export function parseTableUrl(url: string): DynamoDBTable {
  const [, table, query] = /^dynamodb:\/\/([\w.-]+)\/?(?:\?(.*))?$/i.exec(url) ?? [];
  const { region, endpoint, ...unknown } = Object.fromEntries(new URLSearchParams(query));
  if (table && Object.keys(unknown).length === 0) return { table, region, endpoint };
  throw new KvError(
    "INVALID_ARGUMENT",
    "a DynamoDB URL must read dynamodb://TABLE, with no other parameters than region and endpoint",
  );
}
