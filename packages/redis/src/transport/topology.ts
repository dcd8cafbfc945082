import { KvError } from "@polykv/core";
import { refusal } from "@polykv/core/backend";
import { nodeCrypto } from "@polykv/core/internal";
import { pairs } from "../commands/replies.js";
import { firstAnswer } from "../errors.js";
import type { Settings } from "../options.js";
import { optional } from "./handshake.js";
import { Node, type Rules } from "./node.js";
import { Sentinels } from "./sentinels.js";

type SlotRange = [
  first: number,
  last: number,
  master: [host: Buffer | null, port: number, id?: Buffer, more?: Buffer[]],
];

/** How many servers are asked at once, so that a silent or cast-out one delays nobody. */
const ASKED_AT_ONCE = 3;
/** A Cluster's word for an address that it does not know. */
const UNKNOWN = "?";

/**
 * Which server has which key. ioredis's own Cluster and Sentinel clients resend commands after a lost
 * connection and reorder redirected ones, so the map is kept here.
 */
export class Topology {
  /** Whether `nodeFor` can answer. If not, call `discover`. */
  isKnown = false;
  isCluster = false;
  /** Whether one command may only use keys of one slot. Some proxies ask that without being a Cluster. */
  isSlotted = false;
  readonly #settings: Settings;
  readonly #rules: Rules;
  readonly #seeds: Node[];
  readonly #sentinels: Sentinels | undefined;
  readonly #members = new Map<string, Node>();
  #slots: (Node | typeof UNKNOWN)[] = [];
  /** The server that answered last. */
  #informant: Node;
  #asked = 0;
  #discovery: Promise<void> | undefined;
  #closed = false;

  constructor(settings: Settings, rules: Rules) {
    this.#settings = settings;
    this.#rules = rules;
    this.#seeds = settings.seeds.map((seed) => new Node(seed, rules));
    this.#informant = this.#seeds[0] as Node;
    this.#sentinels =
      settings.sentinels &&
      new Sentinels(settings.sentinels, rules.timeoutMs, (isUnderway) => {
        if (isUnderway) this.isKnown = false;
        this.doubt();
      });
  }

  /** The master of a slot. Without a slot or a Cluster, the server that answered last. */
  nodeFor(slot: number | undefined): Node {
    const node = (slot === undefined ? undefined : this.#slots[slot]) ?? this.#informant;
    if (node !== UNKNOWN) return node;
    this.doubt();
    const advice = "give each node a cluster-announce-hostname, or set cluster-preferred-endpoint-type to ip";
    throw new KvError(
      "BACKEND",
      `the Cluster at ${this.#informant.address} knows no address for one of its masters; ${advice}`,
    );
  }

  /** Every server that holds keys, with a digest of its slots. */
  masters(): { node: Node; slots: string }[] {
    if (!this.isCluster) return [{ node: this.#informant, slots: "" }];
    const owned = new Map<Node, number[]>();
    for (const slot of Object.keys(this.#slots).map(Number)) {
      const node = this.nodeFor(slot);
      if (!owned.get(node)?.push(slot)) owned.set(node, [slot]);
    }
    const digest = (slots: number[]): string => nodeCrypto().createHash("sha1").update(slots.join()).digest("base64");
    return Array.from(owned, ([node, slots]) => ({ node, slots: digest(slots) }));
  }

  /** The node that a redirect names, if the Cluster knows its address. No host means that of the node that spoke. */
  member(host: string, port: number, speaker: Node): Node | undefined {
    if (host === UNKNOWN) return undefined;
    const name = host || speaker.target().host;
    const address = `${name}:${port}`;
    const node = this.#members.get(address) ?? new Node(() => this.#settings.member(name, port), this.#rules, address);
    this.#members.set(address, node);
    if (this.#closed) node.close();
    return node;
  }

  moved(slot: number, master: Node): void {
    this.#slots[slot] = master;
  }

  /** Notes a sign that the data may have moved. The old map serves until the new one is here. */
  doubt(): void {
    if (this.isCluster || this.#sentinels) this.discover().catch(() => {});
  }

  /** Resolves once the map is as the servers have it now. */
  async refresh(): Promise<void> {
    if (this.isCluster || !this.isKnown) await this.discover();
  }

  discover(): Promise<void> {
    if (this.#closed) return Promise.reject(refusal("CLOSED"));
    this.#discovery ??= (this.#sentinels ? this.#askSentinels(this.#sentinels) : this.#askSome()).finally(() => {
      this.#discovery = undefined;
    });
    return this.#discovery;
  }

  close(): void {
    this.#closed = true;
    this.#sentinels?.close();
    for (const node of [...this.#seeds, ...this.#members.values()]) node.close();
  }

  async #askSentinels(sentinels: Sentinels): Promise<void> {
    const { host, port } = await sentinels.master();
    const master = this.member(host, port, this.#informant) as Node;
    if (master !== this.#informant) this.#informant.retire();
    this.#informant = master;
    this.isKnown = true;
  }

  /** Asks a few servers, other ones each time, and takes the first answer. */
  async #askSome(): Promise<void> {
    const known = [...this.#seeds, ...this.#members.values()];
    const some = Array.from(
      { length: Math.min(ASKED_AT_ONCE, known.length) },
      () => known[this.#asked++ % known.length] as Node,
    );
    const [speaker, ranges] = await firstAnswer(some.map((node) => this.#ask(node)));
    this.#informant = speaker;
    this.isKnown = true;
    this.isCluster = ranges !== undefined;
    this.isSlotted ||= this.isCluster;
    this.#slots = [];
    for (const [first, last, [host, port, , more = []]] of ranges ?? []) {
      // Beside an unknown host name, the Cluster gives the node's IP address.
      const ip = pairs(more).find(([name]) => String(name) === "ip")?.[1];
      const named = String(host ?? "");
      const master = this.member(named === UNKNOWN && ip ? String(ip) : named, port, speaker) ?? UNKNOWN;
      for (let slot = first; slot <= last; slot++) this.#slots[slot] = master;
    }
  }

  async #ask(node: Node): Promise<[Node, SlotRange[] | undefined]> {
    try {
      const connection = await node.connect();
      const { isCluster = this.isCluster || undefined } = node.facts;
      if (!this.#rules.holdsData || (isCluster === false && !this.isCluster)) return [node, undefined];
      const asked = connection.send("CLUSTER", ["SLOTS"]);
      const ranges = (await (isCluster ? asked : optional(asked))) as SlotRange[] | undefined;
      // A node that was taken out of its Cluster still answers.
      if (ranges?.length === 0 || (!ranges && this.isCluster)) {
        throw Object.assign(new Error("The node knows of no slots"), { code: "it knows of no slots" });
      }
      return [node, ranges];
    } catch (error) {
      throw Object.assign(error as Error, { peer: `Redis at ${node.address}` });
    }
  }
}
