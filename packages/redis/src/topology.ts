import { refusal } from "@polykv/core/backend";
import type { Connection } from "./connection.js";
import { codeOf } from "./errors.js";
import { isReplyError } from "./ioredis.js";
import { Node } from "./node.js";
import type { Settings } from "./settings.js";

type SlotRange = [first: number, last: number, master: [host: Buffer | null, port: number]];

/** How many servers are asked at once, so that a silent or cast-out one delays nobody. */
const ASKED_AT_ONCE = 3;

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
  /** The server that answered last. */
  #informant: Node;
  #asked = 0;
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

  moved(slot: number, master: Node): void {
    this.#slots[slot] = master;
  }

  /** Notes a sign that slots may have moved. The old map serves until the new one is here. */
  doubt(): void {
    if (this.isCluster) this.discover().catch(() => {});
  }

  /** Asks a few servers, other ones each time, and takes the first answer. */
  discover(): Promise<void> {
    if (this.#closed) return Promise.reject(refusal("CLOSED"));
    this.#discovery ??= this.#askSome().finally(() => {
      this.#discovery = undefined;
    });
    return this.#discovery;
  }

  close(): void {
    this.#closed = true;
    for (const node of [...this.#seeds, ...this.#members.values()]) node.close();
  }

  async #askSome(): Promise<void> {
    const known = [...this.#seeds, ...this.#members.values()];
    const some = Array.from(
      { length: Math.min(ASKED_AT_ONCE, known.length) },
      () => known[this.#asked++ % known.length] as Node,
    );
    const [speaker, ranges] = await Promise.any(some.map((node) => this.#ask(node))).catch(
      ({ errors }: AggregateError) => {
        throw errors.find(isReplyError) ?? errors[0];
      },
    );
    this.#informant = speaker;
    this.isKnown = true;
    this.isCluster = ranges !== undefined;
    this.#slots = [];
    for (const [first, last, [host, port]] of ranges ?? []) {
      const master = this.member(String(host ?? ""), port, speaker);
      for (let slot = first; slot <= last; slot++) this.#slots[slot] = master;
    }
  }

  async #ask(node: Node): Promise<[Node, SlotRange[] | undefined]> {
    const connection = node.connection();
    await connection.opened;
    if (!this.isCluster && !(await isClusterNode(connection))) return [node, undefined];
    const ranges = (await connection.promptly(connection.send("CLUSTER", ["SLOTS"]))) as SlotRange[];
    // A node that was taken out of its Cluster still answers.
    if (ranges.length === 0) throw Object.assign(new Error("The node knows of no slots"), { code: "no slots" });
    return [node, ranges];
  }
}

async function isClusterNode(connection: Connection): Promise<boolean> {
  try {
    const facts = ((await connection.promptly(connection.send("HELLO", []))) as unknown[]).map(String);
    return facts[facts.indexOf("mode") + 1] === "cluster";
  } catch (error) {
    // A proxy in front of Redis may not know HELLO.
    if (isReplyError(error) && codeOf(error) === "ERR") return false;
    throw error;
  }
}
