// Query and Scan.

import type { QueryInput, QueryOutput, ScanInput, ScanOutput } from "@aws-sdk/client-dynamodb";
import { compareText, type Span } from "@polykv/core/backend";
import { invalidRequest, notUnderstood, throttled } from "../errors.js";
import { Bindings } from "../expressions/bindings.js";
import { type Condition, checkBounds, holds, parseCondition } from "../expressions/conditions.js";
import { parseProjection } from "../expressions/parser.js";
import { consumed, readUnits } from "../table/capacity.js";
import { detached, type Row } from "../table/rows.js";
import { addressOfKey, checkTableName, INDEX_NAME, type Item, keyText } from "../table/schema.js";
import type { Place } from "../table/storage.js";
import type { Table } from "../table/table.js";
import { BILLED, checkFields, type Fields, PLACEHOLDERS } from "./fields.js";

const PAGE_BYTES = 2 ** 20;

const SHARED: Fields = {
  ...BILLED,
  ...PLACEHOLDERS,
  TableName: true,
  ConsistentRead: true,
  ExclusiveStartKey: true,
  ProjectionExpression: true,
};
const QUERY_FIELDS: Fields = {
  ...SHARED,
  IndexName: true,
  KeyConditionExpression: true,
  ScanIndexForward: true,
  Limit: true,
  Select: ["COUNT"],
};
const SCAN_FIELDS: Fields = { ...SHARED, FilterExpression: true, Segment: true, TotalSegments: true };

export function query(table: Table, input: QueryInput): QueryOutput {
  checkFields(input, QUERY_FIELDS);
  const { IndexName, Limit = Infinity, ConsistentRead, ExclusiveStartKey } = input;
  const { condition, bindings, projection } = expressionsOf(input, input.KeyConditionExpression ?? "");
  const isIndex = IndexName !== undefined;
  if (isIndex && IndexName !== INDEX_NAME) throw invalidRequest("The table does not have the specified index");
  if (input.Limit !== undefined && !(Number.isInteger(Limit) && Limit >= 1 && Limit < 2 ** 31))
    throw invalidRequest("Limit must be a positive integer of 32 bits");
  if (input.Select && projection) throw invalidRequest("A count takes no projection");
  const reverse = input.ScanIndexForward === false;
  const { pk, span: whole } = keyRangeOf(condition as Condition, bindings, isIndex ? "rank" : "sk");
  const span = ExclusiveStartKey ? restOf(whole, startOf(ExclusiveStartKey, pk, isIndex), isIndex, reverse) : whole;

  const found = table.storage.query(pk, span, { isIndex, reverse, asOf: table.readTime(ConsistentRead) });
  const { rows, bytes, last } = pageOf(found, Limit);
  const units = readUnits(bytes, ConsistentRead);
  if (!table.reads.take(pk, units)) throw throttled();
  return {
    Items: input.Select ? undefined : rows.map(({ item }) => detached(item, projection)),
    Count: rows.length,
    ScannedCount: rows.length,
    LastEvaluatedKey: last && detached(last.item, isIndex ? ["pk", "sk", "rank"] : ["pk", "sk"]),
    ConsumedCapacity: consumed(input, units),
  };
}

/** A scan spreads over all partitions, so it is never throttled. */
export function scan(table: Table, input: ScanInput): ScanOutput {
  checkFields(input, SCAN_FIELDS);
  const { Segment: index = 0, TotalSegments: of = 1, ConsistentRead, ExclusiveStartKey } = input;
  const { condition, bindings, projection } = expressionsOf(input, input.FilterExpression);
  const isPaired = (input.Segment === undefined) === (input.TotalSegments === undefined);
  if (!isPaired || index < 0 || index >= of || of > 1_000_000) throw invalidRequest("There is no such segment");
  const after = ExclusiveStartKey && addressOfKey(ExclusiveStartKey);

  const { rows, bytes, last } = pageOf(table.storage.scan(after, { index, of }, table.readTime(ConsistentRead)));
  const kept = condition ? rows.filter(({ item }) => holds(condition, item, bindings)) : rows;
  return {
    Items: kept.map(({ item }) => detached(item, projection)),
    Count: kept.length,
    ScannedCount: rows.length,
    LastEvaluatedKey: last && detached(last.item, ["pk", "sk"]),
    ConsumedCapacity: consumed(input, readUnits(bytes, ConsistentRead)),
  };
}

function expressionsOf(
  input: QueryInput | ScanInput,
  conditionText: string | undefined,
): { condition: Condition | undefined; bindings: Bindings; projection: string[] | undefined } {
  checkTableName(input.TableName);
  const condition = conditionText === undefined ? undefined : parseCondition(conditionText);
  const projection = input.ProjectionExpression === undefined ? undefined : parseProjection(input.ProjectionExpression);
  const bindings = new Bindings(input, [condition, projection]);
  if (condition) checkBounds(condition.tree, bindings);
  return { condition: condition?.tree, bindings, projection: projection && bindings.distinctNames(projection.tree) };
}

/** `last` is given if the page is full, even where nothing follows it. */
function pageOf(found: Iterable<Row>, limit = Infinity): { rows: Row[]; bytes: number; last?: Row } {
  const rows: Row[] = [];
  let bytes = 0;
  for (const row of found) {
    bytes += row.bytes;
    if (rows.push(row) >= limit || bytes >= PAGE_BYTES) return { rows, bytes, last: row };
  }
  return { rows, bytes };
}

function keyRangeOf(
  condition: Condition,
  bindings: Bindings,
  sortKey: "sk" | "rank",
): { pk: string; span: Span<Place> } {
  const [partition, sort, ...others] = condition.is === "AND" ? condition.parts : [];
  if (partition?.is !== "=" || (sort?.is !== ">=" && sort?.is !== "BETWEEN") || others.length > 0)
    throw notUnderstood("this key condition");
  if (bindings.name(partition.name) !== "pk" || bindings.name(sort.name) !== sortKey)
    throw invalidRequest("The key condition does not match the schema");
  const bound = (placeholder: string): string => keyText(sortKey, bindings.value(placeholder));
  return {
    pk: keyText("pk", bindings.value(partition.value)),
    span: { from: [bound(sort.value), ""], to: sort.is === "BETWEEN" ? [`${bound(sort.high)}\0`, ""] : undefined },
  };
}

function startOf({ rank, ...key }: Item, pk: string, isIndex: boolean): Place {
  const address = addressOfKey(key);
  if (address.pk !== pk || (rank && !isIndex)) throw invalidRequest("The starting key is not in this partition");
  return isIndex ? [keyText("rank", rank), address.sk] : [address.sk, ""];
}

/** What is left of a span once a walk has reached `start`. */
function restOf({ from, to }: Span<Place>, start: Place, isIndex: boolean, reverse: boolean): Span<Place> {
  const [sortKey, sk] = start;
  if (compareText(sortKey, from[0]) < 0 || (to && compareText(sortKey, to[0]) >= 0))
    throw invalidRequest("The starting key is outside the key condition");
  return reverse ? { from, to: start } : { from: isIndex ? [sortKey, `${sk}\0`] : [`${sortKey}\0`, ""], to };
}
