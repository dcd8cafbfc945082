import type { Codec } from "../../codecs/codec.js";
import type { Encoder } from "../../codecs/encoder.js";
import { checkArray } from "../../data/checks.js";
import type { Key } from "../../data/key.js";
import type { Expiry, NameRange, Order } from "../../data/options.js";
import { rangeQuery } from "../ranges.js";
import { type Cursor, collect, prepared } from "../session/cursor.js";
import { explained } from "../session/explain.js";
import * as writes from "../writes.js";
import type { Attempt } from "./attempt.js";
import { mergedRange } from "./merged-range.js";

/** Reads see the transaction's own writes, and repeat. Writes are held until the commit. */
export interface Transaction<Out, In> {
  /** The same transaction, with another codec. */
  as<O, I>(codec: Codec<O, I>): Transaction<O, I>;
  /** The value, or undefined. The commit requires that it is unchanged. */
  get(key: Key): Promise<Out | undefined>;
  /** Several values, in the order asked. */
  getMany(keys: readonly Key[]): Promise<(Out | undefined)[]>;
  /** The entries returned count as read. An entry that another writer inserts meanwhile is not detected. */
  range(partition: string, options?: NameRange & Order): Cursor<{ name: string; value: Out }>;
  /** Sets a value at the commit. Throws at once on bad input. */
  set(key: Key, value: In, options?: Expiry): void;
  /** Removes a key at the commit. */
  delete(key: Key): void;
}

/** An attempt as the program sees it, through one codec. */
export class TransactionView<Out, In> implements Transaction<Out, In> {
  readonly #attempt: Attempt;
  readonly #view: Encoder<Out, In>;

  constructor(attempt: Attempt, view: Encoder<Out, In>) {
    this.#attempt = attempt;
    this.#view = view;
  }

  as<O, I>(codec: Codec<O, I>): Transaction<O, I> {
    return this.#use("as", undefined, () => new TransactionView(this.#attempt, this.#view.as(codec)));
  }

  async get(key: Key): Promise<Out | undefined> {
    const [stored] = await this.#attempt.read([this.#use("get", key, () => this.#view.key(key))]);
    return explained({ operation: "tx.get", key }, () => this.#view.found(stored));
  }

  async getMany(keys: readonly Key[]): Promise<(Out | undefined)[]> {
    const checked = this.#use("getMany", undefined, () =>
      Array.from(checkArray("keys", keys), (key) => this.#view.key(key)),
    );
    const stored = await this.#attempt.read(checked);
    return explained({ operation: "tx.getMany" }, () => stored.map(this.#view.found));
  }

  range(partition: string, options?: NameRange & Order): Cursor<{ name: string; value: Out }> {
    const view = this.#view;
    const query = prepared(() => rangeQuery(view.plainKey(partition), options));
    const attempt = this.#attempt;
    const use = <T>(work: () => T): T => this.#use("range", partition, work);
    async function* entries(): AsyncGenerator<{ name: string; value: Out }> {
      for await (const { name, value } of mergedRange(attempt, use(query))) {
        yield use(() => ({ name, value: view.decode(value) }));
      }
    }
    return { [Symbol.asyncIterator]: entries, toArray: () => collect(entries()) };
  }

  set(key: Key, value: In, options?: Expiry): void {
    this.#use("set", key, () => this.#attempt.write(writes.set(this.#view, key, value, options)));
  }

  delete(key: Key): void {
    this.#use("delete", key, () => this.#attempt.write({ op: "discard", key: this.#view.key(key) }));
  }

  #use<T>(method: string, key: Key | undefined, work: () => T): T {
    return explained({ operation: `tx.${method}`, key }, () => {
      this.#attempt.checkOpen();
      return work();
    });
  }
}
