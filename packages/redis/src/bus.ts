import { randomUUID } from "node:crypto";
import { type InvalidationBus, KvError } from "@polykv/core";
import { backoffMs, checkText, type InvalidationListener, sleep, type Touch } from "@polykv/core/backend";
import type { RedisOptions } from "ioredis";
import { Connection } from "./connection.js";
import { interpret } from "./errors.js";
import { Listeners } from "./listeners.js";
import { type RedisServer, settingsOf } from "./settings.js";

/** A socket can die in silence. It is pinged this often, and given up after twice as long. */
const HEARTBEAT_MS = 1_000;
/** Past this many unsent touches, one message says that anything may have changed. */
const OUTBOX_SIZE = 10_000;

/**
 * Carries cache invalidations over Redis pub/sub, wherever the data itself is. It connects at once,
 * reconnects by itself, and keeps the process alive until it is closed.
 */
export function redisBus(options: RedisServer & { channel?: string }): InvalidationBus {
  const { seeds } = settingsOf("redisBus", options);
  return new RedisBus(seeds, checkText("redisBus: the channel", options.channel ?? "polykv:invalidate"));
}

class RedisBus implements InvalidationBus {
  readonly #id = randomUUID();
  readonly #channel: string;
  readonly #listeners = new Listeners();
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;
  #subscribed: Connection | undefined;
  #lastWarning: string | undefined;
  #outbox: Touch[] | "all" = [];

  constructor(seeds: readonly RedisOptions[], channel: string) {
    this.#channel = channel;
    this.#running = this.#stayConnected(seeds);
  }

  get connected(): boolean {
    return this.#subscribed?.isOpen ?? false;
  }

  subscribe(listener: InvalidationListener): void {
    this.#listeners.add(listener);
  }

  publish(touches: readonly Touch[], sender: InvalidationListener): void {
    this.#listeners.tell(touches, sender);
    if (this.#outbox.length === 0) process.nextTick(() => this.#flush());
    if (this.#outbox !== "all" && this.#outbox.push(...touches) > OUTBOX_SIZE) this.#outbox = "all";
  }

  close(): Promise<void> {
    this.#closing.abort();
    return this.#running;
  }

  async #stayConnected(seeds: readonly RedisOptions[]): Promise<void> {
    const { signal } = this.#closing;
    for (let turn = 0, failures = 0; !signal.aborted; turn++) {
      // RESP3 lets one connection both listen and publish, so one state covers both.
      const connection = new Connection({ ...seeds[turn % seeds.length], protocol: 3 }, 2 * HEARTBEAT_MS);
      await this.#listen(connection).catch((error: unknown) => this.#report(error));
      failures = this.#subscribed ? 1 : failures + 1;
      this.#subscribed = undefined;
      connection.destroy();
      this.#listeners.tell(undefined);
      if (!signal.aborted) await sleep(backoffMs(failures, 50, 1_000), signal);
    }
  }

  /** Runs until the connection fails or the bus is closed. */
  async #listen(connection: Connection): Promise<void> {
    const { signal } = this.#closing;
    await connection.opened;
    const { client } = connection;
    const ended = new AbortController();
    const wake = (): void => ended.abort();
    client.once("end", wake);
    client.on("message", (_channel: string, message: string) => this.#receive(message));
    await connection.promptly(client.subscribe(this.#channel));
    this.#listeners.tell(undefined);
    this.#subscribed = connection;
    signal.addEventListener("abort", wake);
    try {
      for (let last = false; !last; ) {
        last = signal.aborted;
        this.#flush();
        await connection.promptly(connection.send("PING", []));
        if (!signal.aborted && !ended.signal.aborted) await sleep(HEARTBEAT_MS, ended.signal);
      }
    } finally {
      signal.removeEventListener("abort", wake);
    }
  }

  /** An outage passes by itself. A wrong password does not, and would leave the cache off with nobody told. */
  #report(error: unknown): void {
    const outcome = interpret(error, false);
    if (!(outcome instanceof KvError) || outcome.message === this.#lastWarning) return;
    this.#lastWarning = outcome.message;
    process.emitWarning(
      `redisBus: ${outcome.message}. Until then, caches with this bus are bypassed.`,
      "PolykvWarning",
    );
  }

  #flush(): void {
    if (this.#outbox.length === 0 || !this.#subscribed?.isOpen) return;
    const message = JSON.stringify({ from: this.#id, touches: this.#outbox === "all" ? undefined : this.#outbox });
    this.#outbox = [];
    this.#subscribed.send("PUBLISH", [this.#channel, message]).catch(() => {
      this.#outbox = "all";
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
