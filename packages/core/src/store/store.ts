/// <reference lib="esnext.disposable" preserve="true" />

import type { Codec } from "../codecs/codec.js";
import type { Decorator } from "../commands/backend.js";
import type { Key } from "../data/key.js";
import type { Bounds, Expiry, KeepableExpiry, NameRange, Order, Scored, ScoreRange } from "../data/options.js";
import type { AtomicWrite } from "./atomic/atomic-write.js";
import type { Lock } from "./locks.js";
import type { Cursor } from "./session/cursor.js";
import type { Transaction } from "./transactions/transaction.js";

/**
 * A key-value store that behaves the same on every backend. Reads are strongly consistent. Failures
 * reject with a KvError and never pass for a miss. A failed condition is a result, not an error.
 * Arguments and results are never shared with the store.
 *
 * On a record of another type, `set`, `delete`, `setMany`, `deleteMany`, `deleteXX`, `exists`,
 * `expire`, `persist` and `ttl` work; any other read finds nothing; any other write or check throws
 * WRONG_TYPE.
 */
export interface Store<Out = string, In = string | number | Uint8Array> extends AsyncDisposable {
  /** A new view of the same backend, cheap enough for every request. Each decorator wraps those before it. */
  with(...decorators: Decorator[]): Store<Out, In>;
  /** A new view whose values, hash values and member values go through `codec`. */
  as<O, I>(codec: Codec<O, I>): Store<O, I>;
  /** Lets calls in flight finish, then closes the backend under every view. The process can then exit. */
  close(): Promise<void>;

  /** The value, or undefined. */
  get(key: Key): Promise<Out | undefined>;
  /** Replaces whatever the key holds, and its expiry: without `ttlMs` the value never expires. */
  set(key: Key, value: In, options?: Expiry): Promise<void>;
  /** Sets the value if the key is absent. Resolves to whether it did. */
  setNX(key: Key, value: In, options?: Expiry): Promise<boolean>;
  /** Sets the value if the key has one. Resolves to whether it did. */
  setXX(key: Key, value: In, options?: KeepableExpiry): Promise<boolean>;
  /** Writes `next` if the key holds `expected`. `expected` undefined: must be absent. `next` undefined: delete. */
  compareAndSwap(
    key: Key,
    expected: In | undefined,
    next: In | undefined,
    options?: KeepableExpiry,
  ): Promise<{ ok: true } | { ok: false; current: Out | undefined }>;
  /**
   * Reads, transforms, and writes if unchanged; retried with backoff, then CONFLICT. Returning
   * undefined writes nothing. Keeps the expiry by default. Resolves to the value now stored.
   */
  update(
    key: Key,
    transform: (current: Out | undefined) => In | undefined | Promise<In | undefined>,
    options?: KeepableExpiry & { attempts?: number },
  ): Promise<Out | undefined>;
  /**
   * Adds to a counter: a value that spells a safe integer the plain way ("5", not "05"); otherwise
   * NOT_AN_INTEGER. OVERFLOW past the safe range, with nothing written. Keeps the expiry; `ttlMs`
   * applies only where there is none, which makes a fixed window.
   */
  incrBy(key: Key, amount: number, options?: Expiry): Promise<number>;

  /** Removes a record or ordered value, and resolves to whether it existed. For sorted sets, see `zClear`. */
  delete(key: Key): Promise<boolean>;
  /** Whether the key holds a record or ordered value. */
  exists(key: Key): Promise<boolean>;
  /** Sets the expiry. Resolves to whether the key exists. */
  expire(key: Key, ttlMs: number): Promise<boolean>;
  /** Removes the expiry. Resolves to whether the key exists. */
  persist(key: Key): Promise<boolean>;
  /** Milliseconds left, Infinity without an expiry, undefined when absent. */
  ttl(key: Key): Promise<number | undefined>;

  /** Adds members to a set. Keeps the expiry unless given one. */
  sAdd(key: string, members: string | readonly string[], options?: Expiry): Promise<void>;
  /** Removes members. An emptied set is absent, its expiry gone. */
  sRem(key: string, members: string | readonly string[]): Promise<void>;
  /** All members, in order. */
  sMembers(key: string): Promise<string[]>;
  /** Whether the set holds the member. */
  sIsMember(key: string, member: string): Promise<boolean>;
  /** Sets fields of a hash. Keeps the expiry unless given one. */
  hSet(key: string, fields: Readonly<Record<string, In>>, options?: Expiry): Promise<void>;
  /** Sets a field if it is absent. Resolves to whether it did. */
  hSetNX(key: string, field: string, value: In): Promise<boolean>;
  /** Adds to a field, by the rules of `incrBy`. */
  hIncrBy(key: string, field: string, amount: number): Promise<number>;
  /** Removes fields. An emptied hash is absent, its expiry gone. */
  hDel(key: string, fields: string | readonly string[]): Promise<void>;
  /** One field's value, or undefined. */
  hGet(key: string, field: string): Promise<Out | undefined>;
  /** All fields. */
  hGetAll(key: string): Promise<Record<string, Out>>;

  /**
   * Adds or moves a member of a sorted set. Scores are any double but NaN; -0 is 0. `value` rides
   * with the member, so a page needs no second lookup. Without it, an earlier value stays.
   */
  zAdd(key: string, member: string, score: number, options?: { value?: In }): Promise<void>;
  /** Removes a member, and its value. */
  zRem(key: string, member: string): Promise<void>;
  /** The member's score, or undefined. */
  zScore(key: string, member: string): Promise<number | undefined>;
  /** Adds to a score, which starts at 0. Loses no increment under contention. */
  zIncrBy(key: string, member: string, amount: number): Promise<number>;
  /** Members ordered by score and then member. */
  zRangeByScore(key: string, options?: ScoreRange): Promise<Scored<Out>[]>;
  /** The members whose score is 0, in order, whatever else the set holds. */
  zRangeByLex(key: string, options?: NameRange & Order & { withValues?: boolean }): Promise<Scored<Out>[]>;
  /** Counts the members within score bounds. */
  zCount(key: string, bounds?: Bounds<number>): Promise<number>;
  /** Counts the members within a range whose score is 0. */
  zLexCount(key: string, range?: NameRange): Promise<number>;
  /** Removes every member. Not atomic. Resolves to the number removed. */
  zClear(key: string): Promise<number>;

  /** Any number of values, in the order asked. `snapshot` reads up to `limits.atomicItems` keys at one instant. */
  getMany(keys: readonly Key[], options?: { snapshot?: boolean }): Promise<(Out | undefined)[]>;
  /** Sets any number of values. The last entry for a key wins. Not atomic. */
  setMany(entries: Iterable<readonly [Key, In]>, options?: Expiry): Promise<void>;
  /** Removes any number of keys. Not atomic. */
  deleteMany(keys: readonly Key[]): Promise<void>;
  /**
   * Sends together the calls that `queue` makes, with the results they would have one by one.
   * One failure does not stop the others: once all have settled, the first error is thrown.
   */
  batch<const T extends readonly Promise<unknown>[]>(
    queue: (store: Store<Out, In>) => T,
  ): Promise<{ -readonly [I in keyof T]: Awaited<T[I]> }>;

  /** A partition's values, ordered by name. */
  range(partition: string, options?: NameRange & Order): Cursor<{ name: string; value: Out }>;
  /** Removes a partition's values. Not atomic. Resolves to the number of live values removed. */
  deleteRange(partition: string, range?: NameRange): Promise<number>;
  /** Sums up a partition's names and values. Equal data gives an equal result on every backend. */
  checksum(partition: string, range?: NameRange): Promise<{ count: number; bytes: number; digest: string }>;

  /**
   * Yields, in no order and at least once, each key or partition that exists throughout. `prefix` is
   * literal text. On DynamoDB it reads the whole table.
   */
  scan(options?: {
    prefix?: string;
  }): Cursor<{ key: string; type: "value" | "set" | "hash" | "sortedSet" | "partition" }>;
  /** Removes all that `scan` finds under the prefix. Not atomic. */
  deletePrefix(prefix: string): Promise<void>;

  /** Starts an all-or-nothing write. */
  atomicWrite(): AtomicWrite<In>;
  /**
   * Serializable over the keys it reads: writes are buffered, and commit only if every value read
   * is unchanged. Otherwise `body` runs again, with backoff, then CONFLICT. An error from an attempt
   * that read stale values causes a retry; any other rolls back and is rethrown. With `lock` it first
   * takes those keys' locks in a fixed order, so that contenders wait instead of retrying.
   */
  transaction<T>(
    body: (tx: Transaction<Out, In>) => Promise<T>,
    options?: { attempts?: number; lock?: readonly Key[] },
  ): Promise<T>;
  /** One attempt, ended by hand. `commit` throws CONFLICT; any use after the end throws CLOSED. */
  begin(): Transaction<Out, In> & { commit(): Promise<void>; rollback(): void };
  /**
   * A lease that a crashed holder loses after `ttlMs`. CONFLICT if not had within `waitMs` (default 0).
   * Touches no data at `name`.
   */
  lock(name: Key, options: { ttlMs: number; waitMs?: number }): Promise<Lock>;
}
