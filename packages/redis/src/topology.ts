import { refusal } from "@polykv/core/backend";
import type { RedisOptions } from "ioredis";
import { Connection, isReplyError } from "./connection.js";
import { codeOf } from "./errors.js";
import type { Settings } from "./settings.js";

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

type SlotRange = [first: number, last: number, master: [host: Buffer | null, port: number]];

/**
 * Which server has which key. ioredis's own Cluster resends commands after a lost connection and
 * reorders redirected ones, so the slot map is kept here.
 */
export class Topology {
  /** Whether `nodeFor` can answer. If not, call `discover`. */
  isKnown = false;
  isCluster = false;
  readonly #settings: Settings;
  readonly #timeoutMs: number;
  readonly #seeds: Node[];
  readonly #members = new Map<string, Node>();
  #slots: Node[] = [];
  #informant: Node;
  #failures = 0;
  #discovery: Promise<void> | undefined;
  #closed = false;

  constructor(settings: Settings, timeoutMs: number) {
    this.#settings = settings;
    this.#timeoutMs = timeoutMs;
    this.#seeds = settings.seeds.map((seed) => new Node(seed, timeoutMs));
    this.#informant = this.#seeds[0] as Node;
  }

  /** The master of a slot. Without a Cluster, the one server. */
  nodeFor(slot: number): Node {
    return this.#slots[slot] ?? this.#informant;
  }

  /** Every server that holds keys. */
  masters(): Node[] {
    return this.isCluster ? [...new Set(Object.values(this.#slots))] : [this.#informant];
  }

  /** The Cluster node that a redirect or a slot map names. No host means that of the node that spoke. */
  member(host: string, port: number, speaker: Node): Node {
    const name = host && host !== "?" ? host : (speaker.options.host ?? "localhost");
    const address = `${name}:${port}`;
    const node =
      this.#members.get(address) ??
      new Node(this.#settings.node(name, port, speaker.options), this.#timeoutMs, address);
    this.#members.set(address, node);
    return node;
  }

  /** Notes a sign that slots may have moved. The old map serves until the new one is here. */
  doubt(): void {
    if (this.isCluster) this.discover().catch(() => {});
  }

  /** Asks one server. After a failure, the next call asks another. */
  discover(): Promise<void> {
    if (this.#closed) return Promise.reject(refusal("CLOSED"));
    this.#discovery ??= this.#ask(this.#informant)
      .catch((error: unknown) => {
        const nodes = [...this.#seeds, ...this.#members.values()];
        this.#informant = nodes[++this.#failures % nodes.length] as Node;
        throw error;
      })
      .finally(() => {
        this.#discovery = undefined;
      });
    return this.#discovery;
  }

  close(): void {
    this.#closed = true;
    for (const node of [...this.#seeds, ...this.#members.values()]) node.close();
  }

  async #ask(node: Node): Promise<void> {
    const connection = node.connection();
    await connection.opened;
    const timer = setTimeout(() => connection.retire(), Math.min(this.#timeoutMs, 30_000));
    try {
      this.isCluster ||= await isClusterNode(connection);
      if (this.isCluster) this.#map((await connection.send("CLUSTER", ["SLOTS"])) as SlotRange[], node);
      this.isKnown = true;
    } finally {
      clearTimeout(timer);
    }
  }

  #map(ranges: readonly SlotRange[], speaker: Node): void {
    this.#slots = [];
    for (const [first, last, [host, port]] of ranges) {
      const node = this.member(String(host ?? ""), port, speaker);
      for (let slot = first; slot <= last; slot++) this.#slots[slot] = node;
    }
  }
}

async function isClusterNode(connection: Connection): Promise<boolean> {
  try {
    const facts = ((await connection.send("HELLO", [])) as unknown[]).map(String);
    return facts[facts.indexOf("mode") + 1] === "cluster";
  } catch (error) {
    // A proxy in front of Redis may not know HELLO.
    if (isReplyError(error) && codeOf(error) === "ERR") return false;
    throw error;
  }
}
