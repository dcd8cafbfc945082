import type { CommandOf } from "../../commands/commands.js";
import { StepList } from "../../commands/steps.js";
import { chunks } from "../../data/chunks.js";
import { hasCode, KvError } from "../../data/errors.js";
import { type Key, keyId } from "../../data/key.js";
import { limits } from "../../data/limits.js";
import { type Stored, sameStored } from "../../data/stored.js";
import { type Channel, LATEST } from "../session/channel.js";
import { runSliced } from "../session/chunked.js";

type Write = CommandOf<"set" | "discard">;

/** One try of a transaction: what it has read, and what it means to write. */
export class Attempt {
  readonly channel: Channel;
  readonly #prefixBytes: number;
  readonly #reads = new Map<string, CommandOf<"check">>();
  readonly #writes = new Map<string, Write>();
  #open = true;

  constructor(channel: Channel, prefixBytes: number) {
    this.channel = channel;
    this.#prefixBytes = prefixBytes;
  }

  checkOpen(): void {
    if (!this.#open) throw new KvError("CLOSED", "the transaction has ended; start a new one");
  }

  end(): void {
    this.#open = false;
  }

  /** The values as this attempt sees them now. Only keys that it does not know yet are fetched. */
  async read(keys: readonly Key[]): Promise<(Stored | undefined)[]> {
    // Taken before the wait, so that a write made meanwhile does not reach back into this read.
    const written = keys.map((key) => this.#writes.get(keyId(key)));
    const unknown = [...new Map(keys.filter((key) => !this.knows(key)).map((key) => [keyId(key), key])).values()];
    const values = await runSliced(
      this.channel,
      unknown.map((key) => ({ op: "get", key })),
      LATEST,
    );
    for (const [index, key] of unknown.entries()) this.saw(key, values[index]);
    return keys.map((key, index) => this.#valueOf(key, written[index]));
  }

  /** Whether the key was read or written. */
  knows(key: Key): boolean {
    const id = keyId(key);
    return this.#writes.has(id) || this.#reads.has(id);
  }

  /** The value of a key that this attempt knows. */
  known(key: Key): Stored | undefined {
    return this.#valueOf(key, this.#writes.get(keyId(key)));
  }

  /** The names in a partition that were read or written. */
  knownNames(partition: string): string[] {
    const keys = [...this.#reads.values(), ...this.#writes.values()].map(({ key }) => key);
    return [...new Set(keys.flatMap((key) => (typeof key !== "string" && key[0] === partition ? [key[1]] : [])))];
  }

  /** Records a read. The first one of a key stands, so reads repeat. */
  saw(key: Key, expected: Stored | undefined): void {
    const id = keyId(key);
    if (!this.#reads.has(id)) this.#reads.set(id, { op: "check", key, expected });
  }

  write(write: Write): void {
    this.#writes.set(keyId(write.key), write);
  }

  /** Ends the attempt. Resolves to false, with nothing written, if another writer came first. */
  async commit(): Promise<boolean> {
    const list = new StepList(this.#prefixBytes);
    try {
      this.channel.guard(() => {
        for (const step of [...this.#reads.values(), ...this.#writes.values()]) list.add(step);
      });
      // A snapshot proves as much as a write of checks alone, for less, and is safe to repeat.
      if (this.#writes.size === 0) return await this.#isCurrent();
      return (await this.channel.run({ op: "atomic", steps: list.steps })).length === 0;
    } catch (error) {
      if (hasCode(error, "CONFLICT")) return false;
      // A value that was read may have become a set or hash since.
      if (hasCode(error, "WRONG_TYPE") && (await this.isStale())) return false;
      throw error;
    }
  }

  /** Whether a value that was read is known to have changed. */
  async isStale(): Promise<boolean> {
    try {
      return !(await this.#isCurrent());
    } catch (error) {
      return hasCode(error, "CONFLICT");
    }
  }

  async #isCurrent(): Promise<boolean> {
    for (const reads of chunks([...this.#reads.values()], limits.atomicItems)) {
      const values = await this.channel.run({ op: "snapshot", keys: reads.map(({ key }) => key) }, LATEST);
      if (!reads.every(({ expected }, index) => sameStored(expected, values[index]))) return false;
    }
    return true;
  }

  #valueOf(key: Key, write: Write | undefined): Stored | undefined {
    if (write) return write.op === "set" ? write.value : undefined;
    return this.#reads.get(keyId(key))?.expected;
  }
}
