import { type InvalidationBus, KvError } from "@polykv/core";
import { checkText, type InvalidationListener, type Touch } from "@polykv/core/backend";
import { systemClock as clock } from "@polykv/core/internal";
import { interpret } from "../errors.js";
import type { RedisOptions } from "../login.js";
import { type RedisServer, type Settings, settingsOf, type Target } from "../options.js";
import type { Node } from "../transport/node.js";
import { subscribe } from "../transport/subscription.js";
import { Topology } from "../transport/topology.js";
import { Listeners } from "./listeners.js";

/** It gives up a silent connection after a third of this. */
const TIMEOUT_MS = 6_000;
/** Past this many unsent touches, one message says that anything may have changed. */
const OUTBOX_SIZE = 10_000;

/**
 * Carries cache invalidations over Redis pub/sub, wherever the data itself is. It connects at once,
 * reconnects by itself, and keeps the process alive until it is closed.
 */
export function redisBus(options: RedisServer & RedisOptions & { channel?: string }): InvalidationBus {
  // A program may hand it the very options that it gave `redis`.
  const settings = settingsOf("redisBus", options, ["channel", "timeoutMs", "retry"]);
  return new RedisBus(settings, checkText("redisBus: the channel", options.channel ?? "polykv:invalidate"));
}

/** It listens on one connection and publishes on another, as ioredis 5 cannot do both on one. */
class RedisBus implements InvalidationBus {
  readonly #id = clock.uniqueId();
  readonly #channel: string;
  readonly #topology: Topology;
  readonly #listeners = new Listeners();
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;
  #server: Node | undefined;
  #isListening = false;
  #lastWarning: string | undefined;
  #outbox: Touch[] | "all" = [];
  #published: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;

  constructor(settings: Settings, channel: string) {
    this.#channel = channel;
    this.#topology = new Topology(settings, { timeoutMs: TIMEOUT_MS, holdsData: false });
    this.#running = subscribe(
      {
        channels: [channel],
        target: () => this.#findServer(),
        onMessage: (_channel, message) => this.#receive(message),
        onListening: () => this.#setListening(true),
        onHeartbeat: () => this.#checkPublisher(),
        onInterrupted: (error) => {
          this.#setListening(false);
          this.#report(error);
        },
      },
      this.#closing.signal,
    );
  }

  get connected(): boolean {
    return this.#isListening;
  }

  subscribe(listener: InvalidationListener): void {
    this.#listeners.add(listener);
  }

  publish(touches: readonly Touch[], sender: InvalidationListener): void {
    this.#listeners.tell(touches, sender);
    if (this.#outbox.length === 0) clock.defer(() => this.#flush());
    if (this.#outbox === "all") return;
    if (this.#outbox.length + touches.length > OUTBOX_SIZE) this.#outbox = "all";
    else this.#outbox.push(...touches);
  }

  close(): Promise<void> {
    this.#closed ??= this.#drain().then(() => {
      this.#closing.abort();
      this.#topology.close();
      return this.#running;
    });
    return this.#closed;
  }

  async #drain(): Promise<void> {
    await this.#published;
    if (this.#outbox.length > 0) await this.#findServer().catch(() => {});
    this.#flush();
    await this.#published;
  }

  async #findServer(): Promise<Target> {
    await this.#topology.discover();
    this.#server = this.#topology.nodeFor(undefined);
    await this.#server.connect();
    return this.#server.target();
  }

  async #checkPublisher(): Promise<void> {
    if (this.#server !== this.#topology.nodeFor(undefined)) throw new Error("The master has changed");
    const connection = await (this.#server as Node).connect();
    this.#flush();
    await connection.send("PING", []);
  }

  #setListening(isListening: boolean): void {
    this.#isListening = isListening;
    this.#listeners.tell(undefined);
  }

  /** An outage passes by itself. A wrong password does not, and would leave the cache off with nobody told. */
  #report(error: unknown): void {
    const outcome = interpret(error, false, this.#server);
    if (!(outcome instanceof KvError) || outcome.message === this.#lastWarning || this.#closed) return;
    this.#lastWarning = outcome.message;
    process.emitWarning(
      `redisBus: ${outcome.message}. Until then, caches with this bus are bypassed.`,
      "PolykvWarning",
    );
  }

  #flush(): void {
    const connection = this.#outbox.length > 0 && this.#server?.ready();
    if (!connection) return;
    const message = JSON.stringify({ from: this.#id, touches: this.#outbox === "all" ? undefined : this.#outbox });
    this.#outbox = [];
    this.#published = connection.send("PUBLISH", [this.#channel, message]).catch((error: unknown) => {
      this.#outbox = "all";
      this.#report(error);
    });
  }

  #receive(message: string): void {
    try {
      const { from, touches }: { from: string; touches?: Touch[] } = JSON.parse(message);
      if (from !== this.#id) this.#listeners.tell(touches);
    } catch {
      // A message that cannot be read may be about anything.
      this.#listeners.tell(undefined);
    }
  }
}
