import type { Redis, RedisOptions } from "ioredis";
import { isReplyError, loadIoredis } from "./ioredis.js";

/** An argument of a Redis command. */
export type Arg = string | Buffer;

/** ioredis must not queue, resend, reconnect or reshape: the first three double writes. */
const PLAIN: RedisOptions = {
  lazyConnect: true,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  retryStrategy: null,
  reconnectOnError: null,
  sentinelRetryStrategy: () => null,
  enableAutoPipelining: false,
  enableReadyCheck: false,
  maintNotifications: "disabled",
  commandTimeout: undefined,
  socketTimeout: undefined,
  disableClientInfo: true,
  readOnly: false,
  monitor: false,
  keyPrefix: "",
  stringNumbers: false,
  replyMapping: "legacy",
};

/** One socket to one server. It is never reopened, so a command is sent on it at most once. */
export class Connection {
  /** Resolves once commands can be sent. */
  readonly opened: Promise<void>;
  /** The hashes of the scripts that this connection has sent in full. */
  readonly scripts = new Set<string>();
  /** The socket's last error, which says more than the commands that it fails. */
  lastError: unknown;
  readonly #promptMs: number;
  #Client: typeof Redis | undefined;
  #client: Redis | undefined;
  #state: "opening" | "open" | "retired" = "opening";
  #holds = 0;

  constructor(options: RedisOptions, timeoutMs: number) {
    this.#promptMs = Math.min(timeoutMs, 30_000);
    this.opened = this.#open(options);
  }

  /** Whether a command sent now goes to the socket. */
  get isOpen(): boolean {
    return this.#state === "open" && this.client.status === "ready" && this.client.stream.writable;
  }

  /** Whether it is open or may still open. */
  get isUsable(): boolean {
    return this.#state === "opening" || this.isOpen;
  }

  /** The client, once `opened` has resolved. */
  get client(): Redis {
    return this.#client as Redis;
  }

  /** Whether somebody awaits a reply. */
  get isBusy(): boolean {
    return this.#holds > 0;
  }

  /** Resolves to the reply, with its strings as bytes. */
  send(name: string, args: readonly Arg[]): Promise<unknown> {
    if (!args.every((arg) => typeof arg === "string")) return this.client.callBuffer(name, args as Arg[]);
    // ioredis would flatten and convert the arguments, which is a tenth of the cost of an MSET.
    const command = new (this.#Client as typeof Redis).Command(name);
    command.args = args as string[];
    return this.client.sendCommand(command) as Promise<unknown>;
  }

  /** Retires the connection unless this reply comes in time. For exchanges that no call's deadline bounds. */
  promptly<T>(reply: Promise<T>): Promise<T> {
    const timer = setTimeout(() => {
      this.lastError = Object.assign(new Error("Redis did not answer in time"), { code: "ETIMEDOUT" });
      this.retire();
    }, this.#promptMs);
    return reply.finally(() => clearTimeout(timer));
  }

  /** Makes the commands of the rest of this tick share one write to the socket. */
  gather(): void {
    const { stream } = this.client;
    if (stream.writableCorked) return;
    stream.cork();
    process.nextTick(() => stream.uncork());
  }

  /** Keeps a retired connection alive until `release`, for somebody who awaits a reply. */
  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0 && this.#state === "retired") this.destroy();
  }

  /** Takes no more commands, and closes once nobody awaits a reply. */
  retire(): void {
    this.#state = "retired";
    if (this.#holds === 0) this.destroy();
  }

  destroy(): void {
    this.#state = "retired";
    // A polite disconnect would wait on a stalled server, and flush what is still unsent.
    this.#client?.stream?.destroy();
    if (this.#client?.status !== "end") this.#client?.disconnect();
  }

  async #open(options: RedisOptions): Promise<void> {
    const Client = await loadIoredis().catch((error: unknown) => {
      this.destroy();
      throw error;
    });
    if (this.#state === "retired") throw new Error("The connection was closed before it opened");
    const client = new Client({ ...options, ...PLAIN, disconnectTimeout: 0 });
    this.#Client = Client;
    this.#client = client;
    client.on("error", (error: unknown) => {
      this.lastError = error;
    });
    try {
      await this.promptly(client.connect());
      // ioredis only reports a failed SELECT, and would carry on in database 0.
      if (isReplyError(this.lastError)) throw this.lastError;
      if (this.#state === "opening") this.#state = "open";
    } catch (error) {
      this.destroy();
      throw this.lastError ?? error;
    }
  }
}
