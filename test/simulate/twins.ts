// Sends the same requests to the simulated table and to DynamoDB Local, and compares the replies.

import * as sdk from "@aws-sdk/client-dynamodb";
import { systemClock } from "@polykv/core/internal";
import { backendOn } from "@polykv/dynamodb";
import { expect, onTestFinished } from "vitest";
import { Model } from "../../packages/simulate/src/model.js";
import { TABLE_NAME } from "../../packages/simulate/src/table/schema.js";
import { dynamodbEndpoint, newTable, storeOn } from "../support/backends.js";
import { dynamodbClient } from "../support/clients.js";

const COMMANDS = { ...sdk };

const outcomeOf = (reply) =>
  reply.then(
    (output) => ({ output }),
    (error) => ({ error }),
  );

/** Sends one request to a model. Two seconds pass, so the next meets no throttle and no stale replica. */
export async function askModel(model, name, input) {
  const [outcome] = await Promise.all([
    outcomeOf(model.network.send(name, input, { leaving() {} })),
    model.sleep(2_000),
  ]);
  return outcome;
}

/** An empty table of each kind. `send` goes to both, and `store` is the adapter on top of that. */
export async function twins() {
  const table = await newTable();
  const client = dynamodbClient(dynamodbEndpoint, { maxAttempts: 1 });
  onTestFinished(() => client.destroy());
  const model = new Model({ seed: 1, faults: 0 });
  const exchanges = [];
  let queue = Promise.resolve();

  const askLocal = (name, input) =>
    outcomeOf(client.send(new COMMANDS[`${name}Command`](renamed(input, TABLE_NAME, table))));

  async function exchange(name, request) {
    const input = { ...request, ReturnConsumedCapacity: "TOTAL" };
    let absentDeletes = 0;
    for (const { DeleteRequest } of name === "BatchWriteItem" ? input.RequestItems[TABLE_NAME] : []) {
      const look = DeleteRequest && (await askLocal("GetItem", { TableName: TABLE_NAME, ...DeleteRequest }));
      if (look && !look.output?.Item) absentDeletes++;
    }
    const [simulated, local] = await Promise.all([askModel(model, name, input), askLocal(name, input)]);
    const replies = { simulated: comparable(name, simulated), local: comparable(name, local) };
    exchanges.push({ name, input, absentDeletes, ...replies });
    return simulated;
  }

  function send(name, input) {
    queue = queue.then(() => exchange(name, input));
    return queue;
  }

  const transport = {
    async send(name, input, flight) {
      flight.leaving();
      const { output, error } = await send(name, input);
      return output ?? Promise.reject(error);
    },
    close() {},
  };
  const backend = backendOn(transport, systemClock, { table: TABLE_NAME, timeoutMs: 80_000 });
  return { send, store: storeOn(backend), take: () => exchanges.splice(0) };
}

/** Expects the same replies, and the same capacity but for the differences that docs/simulation.md lists. */
export function expectAlike(exchanges) {
  for (const exchange of exchanges) {
    const { name, input, simulated, local } = exchange;
    const request = `${name} ${JSON.stringify(input).slice(0, 600)}`;
    // Each shares keys out among segments by a hash of its own.
    if (input.TotalSegments > 1 && !local.reply.error) continue;
    expect(simulated.reply, request).toEqual(local.reply);
    if (!local.reply.error && name !== "TransactWriteItems")
      expect(simulated.units, request).toBe(unitsOnAws(exchange));
  }
}

function unitsOnAws({ name, input, absentDeletes, local: { reply, units } }) {
  if (name === "BatchWriteItem") return units - absentDeletes;
  if (name === "Query" || name === "Scan") return Math.max(units, input.ConsistentRead ? 1 : 0.5);
  if (name !== "BatchGetItem") return units;
  const { Keys, ConsistentRead } = input.RequestItems[TABLE_NAME];
  return units + (Keys.length - reply.items.length) * (ConsistentRead ? 1 : 0.5);
}

function renamed({ TableName, RequestItems, TransactItems, ...rest }, from, to) {
  const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([k, v]) => [k, change(v)]));
  return {
    ...rest,
    TableName: TableName === from ? to : TableName,
    RequestItems: RequestItems && { [to]: RequestItems[from] },
    TransactItems: TransactItems?.map((entry) => mapValues(entry, (action) => renamed(action, from, to))),
  };
}

/** A reply without its wording, and in a fixed order where DynamoDB promises none. */
function comparable(name, { output, error }) {
  if (error) {
    const reasons = error.CancellationReasons?.map(({ Code, Item }) => ({ Code, Item: plain(Item) }));
    return { reply: { error: error.name, Item: plain(error.Item), reasons } };
  }
  const {
    $metadata,
    ConsumedCapacity,
    Responses,
    Items,
    UnprocessedKeys = {},
    UnprocessedItems = {},
    ...rest
  } = output;
  const found = name === "BatchGetItem" ? Object.values(Responses).flat() : (Items ?? Responses);
  const isOrdered = name === "Query" || name === "TransactGetItems";
  const items = found?.map(plain);
  if (!isOrdered) items?.sort((a, b) => (textOf(a) < textOf(b) ? -1 : 1));
  const unprocessed = [...Object.values(UnprocessedKeys), ...Object.values(UnprocessedItems)];
  const units = [ConsumedCapacity ?? []].flat().reduce((sum, { CapacityUnits }) => sum + CapacityUnits, 0);
  return { reply: { ...plain(rest), items, unprocessed }, units };
}

const textOf = (item) => JSON.stringify(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)));

function plain(data) {
  if (typeof data !== "object") return data;
  if (data.B) return { B: Buffer.from(data.B).toString("hex") };
  if (data.SS) return { SS: data.SS.toSorted() };
  return Object.fromEntries(Object.entries(data).map(([name, part]) => [name, plain(part)]));
}
