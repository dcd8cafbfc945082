import type { Clock } from "@polykv/core/internal";
import type { Requests } from "@polykv/dynamodb";
import { notUnderstood } from "../errors.js";
import type { Random } from "../random.js";
import { Table } from "../table/table.js";
import { query, scan } from "./pages.js";
import { batchGetItem, getItem } from "./reads.js";
import { Transactions } from "./transactions.js";
import { batchWriteItem, writeItem } from "./writes.js";

type Handlers = {
  [Name in keyof Requests]: (input: Requests[Name][0]) => Requests[Name][1] | Promise<Requests[Name][1]>;
};

/** DynamoDB's side of the network. */
export class Service {
  readonly #handlers: Handlers;

  constructor(clock: Clock, random: Random, lagMs: number) {
    const table = new Table(clock, random, lagMs);
    const transactions = new Transactions(table);
    this.#handlers = {
      GetItem: (input) => getItem(table, input),
      PutItem: (input) => writeItem(table, "Put", input),
      UpdateItem: (input) => writeItem(table, "Update", input),
      DeleteItem: (input) => writeItem(table, "Delete", input),
      BatchGetItem: (input) => batchGetItem(table, input),
      BatchWriteItem: (input) => batchWriteItem(table, input),
      TransactGetItems: (input) => transactions.get(input),
      TransactWriteItems: (input) => transactions.write(input),
      Query: (input) => query(table, input),
      Scan: (input) => scan(table, input),
    };
  }

  /** Serves a request at this instant. Only a transaction's writes take time. */
  async handle<Name extends keyof Requests>(name: Name, input: Requests[Name][0]): Promise<Requests[Name][1]> {
    if (!Object.hasOwn(this.#handlers, name)) throw notUnderstood(`the request ${name}`);
    return this.#handlers[name](input);
  }
}
