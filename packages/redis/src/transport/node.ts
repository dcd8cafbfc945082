import { KvError } from "@polykv/core";
import { refusal } from "@polykv/core/backend";
import { systemClock as clock } from "@polykv/core/internal";
import { addressOf, type Target } from "../options.js";
import { Connection } from "./connection.js";
import { askFacts, askRunId, askTime, type Facts, logIn } from "./handshake.js";

/** What the nodes of one adapter or bus share. */
export interface Rules {
  readonly timeoutMs: number;
  /** Whether data is read there, so that it must be a master of a version that we know. */
  readonly holdsData: boolean;
}

/** While it is in use, a server is asked this often whether it is still the master. */
const RECHECK_MS = 2_000;
/** After this long without use, by the wall clock, a connection must prove itself before it carries a call. */
const IDLE_MS = 5_000;

/** A server, and the present connection to it. */
export class Node {
  /** As its Cluster knows it. */
  readonly address: string;
  /** Read anew for each connection, so that a changed password is picked up. */
  readonly target: () => Target;
  facts: Facts = {};
  readonly #rules: Rules;
  #connection: Connection | undefined;
  /** The handshake or check that calls have to wait for. */
  #proving: Promise<void> | undefined;
  #checkedOn = 0;
  #usedOn = 0;
  #wasMaster = false;
  #isClosed = false;
  #identity: Promise<string> | undefined;
  /** The server's time, less the clock's `elapsed`. */
  #offset = clock.now() - clock.elapsed();

  constructor(target: () => Target, rules: Rules, address: string = addressOf(target())) {
    this.target = target;
    this.address = address;
    this.#rules = rules;
  }

  /** The connection, if a command can go on it at once. Otherwise call `connect`. */
  ready(): Connection | undefined {
    const connection = this.#connection;
    if (this.#proving || !connection?.isOpen) return undefined;
    const now = clock.now();
    if (Math.abs(now - this.#usedOn) > IDLE_MS) return undefined;
    this.#usedOn = now;
    if (Math.abs(now - this.#checkedOn) > RECHECK_MS) this.#check(connection).catch(() => connection.retire());
    return connection;
  }

  /** Resolves to a connection on which the server has just answered. */
  async connect(): Promise<Connection> {
    for (;;) {
      const connection = this.ready();
      if (connection) return connection;
      this.#proving ??= this.#prove().finally(() => {
        this.#proving = undefined;
      });
      await this.#proving;
      if (!this.#connection?.isOpen) throw this.#connection?.lastError ?? new Error("The connection closed");
    }
  }

  /** The server's time in milliseconds, as far as this process can tell. */
  now(): number {
    return clock.elapsed() + this.#offset;
  }

  /** Notes the server's time. */
  setTime(ms: number): void {
    this.#offset = ms - clock.elapsed();
  }

  /** Changes whenever the server's process may have. Without the server's word, that is with each connection. */
  identity(connection: Connection): Promise<string> {
    this.#identity ??= askRunId(connection).then((runId) => runId ?? clock.uniqueId());
    return this.#identity;
  }

  /** Lets the calls in flight finish, and makes the next one connect anew. */
  retire(): void {
    this.#connection?.retire();
  }

  close(): void {
    this.#isClosed = true;
    this.#connection?.destroy();
  }

  async #prove(): Promise<void> {
    const idle = this.#connection;
    const isAlive =
      idle?.isOpen &&
      (await this.#check(idle).then(
        () => true,
        () => false,
      ));
    if (!isAlive) {
      idle?.retire();
      await this.#open();
    }
    this.#usedOn = clock.now();
  }

  async #open(): Promise<void> {
    if (this.#isClosed) throw refusal("CLOSED");
    const { timeoutMs } = this.#rules;
    // A third of the deadline leaves time to try again. If that meets silence too, the server may just be slow.
    const limitMs = Math.min(timeoutMs, Math.max(timeoutMs / 3, 250), 10_000);
    const graceUntil = this.#connection?.fellSilent ? clock.elapsed() + Math.min(timeoutMs, 60_000) : 0;
    const connection = new Connection({ limitMs, graceUntil });
    this.#connection = connection;
    this.#identity = undefined;
    try {
      await logIn(connection, this.target());
      const [, time] = await Promise.all([this.#check(connection), askTime(connection)]);
      if (time !== undefined) this.setTime(time);
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  async #check(connection: Connection): Promise<void> {
    this.#checkedOn = clock.now();
    this.facts = await askFacts(connection);
    if (!this.#rules.holdsData) return;
    const { version, isCluster, isReplica } = this.facts;
    if (version && Number.parseInt(version, 10) < 7) {
      throw new KvError(
        "UNSUPPORTED",
        `Redis at ${this.address} is version ${version}, and polykv needs 7.0 or later; upgrade it`,
      );
    }
    // A Cluster's replica redirects by itself. One that was a replica from the start may be meant, as for an export.
    if (isReplica && !isCluster && (this.#wasMaster || this.target().mustBeMaster)) {
      throw Object.assign(new Error("The server has become a replica"), { code: "it is a replica now" });
    }
    this.#wasMaster ||= !isReplica;
  }
}
