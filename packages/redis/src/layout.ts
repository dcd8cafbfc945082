import type { Key } from "@polykv/core";
import { numberInSlot, slotOf, tagFor } from "./slot.js";

/** No UTF-8 holds this byte, so no user's key can reach an internal one. */
const MARK = 0xff;
const INTERNAL = Buffer.from("\xffpolykv:{", "latin1");

type Kind = "zset" | "zvalues" | "names" | "values" | "deadlines" | "version" | "lock" | "log";

/** The Redis keys of storage format 1. `docs/storage-format.md` describes them. */
export class Layout {
  readonly #prefix: string;
  readonly #prefixBytes: number;

  /** `prefix` is a client's keyPrefix. */
  constructor(prefix: string) {
    this.#prefix = prefix;
    this.#prefixBytes = Buffer.byteLength(prefix);
  }

  record(key: string): string {
    return this.#prefix + key;
  }

  /** The members by score, and their values. */
  sortedSet(key: string): [Buffer, Buffer] {
    return [this.scores(key), this.#internal("zvalues", key)];
  }

  scores(key: string): Buffer {
    return this.#internal("zset", key);
  }

  /** The names in order, their values, and the deadlines of those that expire. */
  partition(key: string): [Buffer, Buffer, Buffer] {
    return [this.#internal("names", key), this.#internal("values", key), this.#internal("deadlines", key)];
  }

  version(partition: string): Buffer {
    return this.#internal("version", partition);
  }

  /** A writer's log, in this slot if it has to be in one. */
  log(slot: number | undefined, name: string): Buffer {
    return this.#internal("log", name, slot === undefined ? "0" : numberInSlot(slot));
  }

  lock(key: Key): Buffer {
    if (typeof key === "string") return this.#internal("lock", key);
    return Buffer.concat([this.#internal("lock", key[0]), Buffer.of(MARK), Buffer.from(key[1])]);
  }

  /** The Cluster slot of all that belongs to a key. */
  slot(key: string): number {
    return slotOf(this.#prefix + key);
  }

  /** A glob that matches at least the records and internal keys of keys that start with `prefix`. */
  pattern(prefix: string): string {
    return `${literal(this.#prefix)}*${prefix && `${literal(prefix)}*`}`;
  }

  /** The user's key behind a Redis key that `pattern` matched, and the kind of key if it is internal. */
  parse(raw: Buffer): { key: Buffer; kind?: Kind } {
    const name = this.#prefixBytes > 0 ? raw.subarray(this.#prefixBytes) : raw;
    if (name[0] !== MARK || !name.subarray(0, INTERNAL.length).equals(INTERNAL)) return { key: name };
    const kindAt = name.indexOf("}") + 1;
    const keyAt = name.indexOf(":", kindAt) + 1;
    return { key: name.subarray(keyAt), kind: name.toString("latin1", kindAt, keyAt - 1) as Kind };
  }

  #internal(kind: Kind, key: string, tag: string = tagFor(this.#prefix + key)): Buffer {
    const name = Buffer.from(`${this.#prefix}?polykv:{${tag}}${kind}:${key}`);
    name[this.#prefixBytes] = MARK;
    return name;
  }
}

function literal(text: string): string {
  return text.replace(/[\\*?[\]]/g, "\\$&");
}
