import type { RedisOptions } from "ioredis";
import { Connection } from "./connection.js";

/** A server, and the present connection to it. */
export class Node {
  readonly options: RedisOptions;
  readonly address: string;
  readonly #timeoutMs: number;
  #connection: Connection | undefined;

  constructor(options: RedisOptions, timeoutMs: number, address = `${options.host}:${options.port}`) {
    this.options = options;
    this.address = address;
    this.#timeoutMs = timeoutMs;
  }

  /** A connection that is open or opening. */
  connection(): Connection {
    if (!this.#connection?.isUsable)
      this.#connection = new Connection({ ...this.options, protocol: 2 }, this.#timeoutMs);
    return this.#connection;
  }

  close(): void {
    this.#connection?.destroy();
  }
}
