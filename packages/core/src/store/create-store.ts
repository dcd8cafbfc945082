import type { Codec } from "../codecs/codec.js";
import { Encoder } from "../codecs/encoder.js";
import { text } from "../codecs/text.js";
import type { Backend, Decorator } from "../commands/backend.js";
import type { Member, Verdict } from "../commands/commands.js";
import { lexSpan, nameSpan, orderOf, pageSpan, scoreSpan } from "../data/bounds.js";
import { checkFunction, checkInteger, checkName, checkNumber, checkOptions } from "../data/checks.js";
import type { Totals } from "../data/counter.js";
import { invalid, refusal } from "../data/errors.js";
import { checkTtl } from "../data/expiry.js";
import type { Key } from "../data/key.js";
import type { Bounds, Expiry, KeepableExpiry, NameRange, Order, Scored, ScoreRange } from "../data/options.js";
import type { Position } from "../data/score.js";
import type { Span } from "../data/span.js";
import { compareText } from "../data/text.js";
import type { AtomicWrite } from "./atomic/atomic-write.js";
import { AtomicBuilder } from "./atomic/builder.js";
import { batch } from "./batch.js";
import { deleteMany, getMany, setMany } from "./bulk.js";
import { checksum } from "./checksum.js";
import { type Lock, lock } from "./locks.js";
import { rangePages, rangeQuery } from "./ranges.js";
import { deletePrefix, deleteRange, zClear } from "./removals.js";
import { scanPages } from "./scan.js";
import type { Channel } from "./session/channel.js";
import { piecemeal } from "./session/chunked.js";
import { type Cursor, cursor } from "./session/cursor.js";
import { Lifecycle } from "./session/lifecycle.js";
import { Session } from "./session/session.js";
import type { Store } from "./store.js";
import { begin, type ManualTransaction, transaction } from "./transactions/run.js";
import type { Transaction } from "./transactions/transaction.js";
import { update } from "./update.js";
import * as writes from "./writes.js";

/** A store of text values on `backend`. */
export function createStore(backend: Backend): Store {
  checkBackend("createStore: pass a backend, such as memory()", backend);
  return new StoreView(new Session(backend, new Lifecycle()), new Encoder(text, backend.context.prefix ?? ""));
}

/** Each method says which command its arguments make, and what the program sees of the result. */
class StoreView<Out, In> implements Store<Out, In> {
  readonly #session: Session;
  readonly #view: Encoder<Out, In>;

  constructor(session: Session, view: Encoder<Out, In>) {
    this.#session = session;
    this.#view = view;
  }

  with(...decorators: Decorator[]): Store<Out, In> {
    let { backend, lifecycle, queue } = this.#session;
    for (const decorator of decorators) {
      checkFunction("with: a decorator", decorator);
      backend = decorator(backend);
      checkBackend("with: a decorator must return a backend; write batching(), not batching", backend);
    }
    return new StoreView(
      new Session(backend, lifecycle, queue),
      new Encoder(this.#view.codec, backend.context.prefix ?? ""),
    );
  }

  as<O, I>(codec: Codec<O, I>): Store<O, I> {
    return new StoreView(this.#session, this.#view.as(codec));
  }

  close(): Promise<void> {
    return this.#session.lifecycle.close(this.#session.backend);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get(key: Key): Promise<Out | undefined> {
    return this.#session.call("get", key, () => ({ op: "get", key: this.#view.key(key) }), this.#view.found);
  }

  set(key: Key, value: In, options?: Expiry): Promise<void> {
    return this.#session.call("set", key, () => writes.set(this.#view, key, value, options), nothing);
  }

  setNX(key: Key, value: In, options?: Expiry): Promise<boolean> {
    return this.#session.call("setNX", key, () => writes.setNX(this.#view, key, value, options), held);
  }

  setXX(key: Key, value: In, options?: KeepableExpiry): Promise<boolean> {
    return this.#session.call("setXX", key, () => writes.setXX(this.#view, key, value, options), held);
  }

  compareAndSwap(
    key: Key,
    expected: In | undefined,
    next: In | undefined,
    options?: KeepableExpiry,
  ): Promise<{ ok: true } | { ok: false; current: Out | undefined }> {
    return this.#session.call(
      "compareAndSwap",
      key,
      () => writes.compareAndSwap(this.#view, key, expected, next, options),
      (verdict) => (verdict.ok ? { ok: true } : { ok: false, current: this.#view.found(verdict.current) }),
    );
  }

  update(
    key: Key,
    transform: (current: Out | undefined) => In | undefined | Promise<In | undefined>,
    options?: KeepableExpiry & { attempts?: number },
  ): Promise<Out | undefined> {
    return this.#session.task("update", key, () => update(this.#view, key, transform, options));
  }

  incrBy(key: Key, amount: number, options?: Expiry): Promise<number> {
    return this.#session.call("incrBy", key, () => writes.incrBy(this.#view, key, amount, options), total);
  }

  delete(key: Key): Promise<boolean> {
    return this.#session.call("delete", key, () => ({ op: "delete", key: this.#view.key(key) }), held);
  }

  exists(key: Key): Promise<boolean> {
    return this.#session.call("exists", key, () => ({ op: "exists", key: this.#view.key(key) }), same);
  }

  expire(key: Key, ttlMs: number): Promise<boolean> {
    return this.#session.call(
      "expire",
      key,
      () => ({ op: "expire", key: this.#view.key(key), ttlMs: checkTtl(ttlMs) }),
      held,
    );
  }

  persist(key: Key): Promise<boolean> {
    return this.#session.call(
      "persist",
      key,
      () => ({ op: "expire", key: this.#view.key(key), ttlMs: undefined }),
      held,
    );
  }

  ttl(key: Key): Promise<number | undefined> {
    return this.#session.call("ttl", key, () => ({ op: "ttl", key: this.#view.key(key) }), same);
  }

  sAdd(key: string, members: string | readonly string[], options?: Expiry): Promise<void> {
    return this.#session.call("sAdd", key, () => writes.sAdd(this.#view, key, members, options), nothing);
  }

  sRem(key: string, members: string | readonly string[]): Promise<void> {
    return this.#session.call("sRem", key, () => writes.sRem(this.#view, key, members), nothing);
  }

  sMembers(key: string): Promise<string[]> {
    return this.#session.call(
      "sMembers",
      key,
      () => ({ op: "sMembers", key: this.#view.plainKey(key) }),
      (members) => members.toSorted(compareText),
    );
  }

  sIsMember(key: string, member: string): Promise<boolean> {
    return this.#session.call(
      "sIsMember",
      key,
      () => ({ op: "sIsMember", ...writes.memberOf(this.#view, key, member) }),
      same,
    );
  }

  hSet(key: string, fields: Readonly<Record<string, In>>, options?: Expiry): Promise<void> {
    return this.#session.call("hSet", key, () => writes.hSet(this.#view, key, fields, options), nothing);
  }

  hSetNX(key: string, field: string, value: In): Promise<boolean> {
    return this.#session.call("hSetNX", key, () => writes.hSetNX(this.#view, key, field, value), held);
  }

  hIncrBy(key: string, field: string, amount: number): Promise<number> {
    return this.#session.call(
      "hIncrBy",
      key,
      () => ({ op: "hIncrBy", ...this.#field(key, field), amounts: [checkInteger("the amount", amount)] }),
      total,
    );
  }

  hDel(key: string, fields: string | readonly string[]): Promise<void> {
    return this.#session.call("hDel", key, () => writes.hDel(this.#view, key, fields), nothing);
  }

  hGet(key: string, field: string): Promise<Out | undefined> {
    return this.#session.call("hGet", key, () => ({ op: "hGet", ...this.#field(key, field) }), this.#view.found);
  }

  hGetAll(key: string): Promise<Record<string, Out>> {
    return this.#session.call(
      "hGetAll",
      key,
      () => ({ op: "hGetAll", key: this.#view.plainKey(key) }),
      (fields) => {
        const sorted = fields.toSorted(([a], [b]) => compareText(a, b));
        return Object.fromEntries(sorted.map(([field, value]) => [field, this.#view.decode(value)]));
      },
    );
  }

  zAdd(key: string, member: string, score: number, options?: { value?: In }): Promise<void> {
    return this.#session.call("zAdd", key, () => writes.zAdd(this.#view, key, member, score, options), nothing);
  }

  zRem(key: string, member: string): Promise<void> {
    return this.#session.call(
      "zRem",
      key,
      () => ({ op: "zRem", ...writes.memberOf(this.#view, key, member) }),
      nothing,
    );
  }

  zScore(key: string, member: string): Promise<number | undefined> {
    return this.#session.call(
      "zScore",
      key,
      () => ({ op: "zScore", ...writes.memberOf(this.#view, key, member) }),
      same,
    );
  }

  zIncrBy(key: string, member: string, amount: number): Promise<number> {
    return this.#session.call(
      "zIncrBy",
      key,
      () => ({ op: "zIncrBy", ...writes.memberOf(this.#view, key, member), amount: checkNumber("the amount", amount) }),
      same,
    );
  }

  zRangeByScore(key: string, options?: ScoreRange): Promise<Scored<Out>[]> {
    return this.#zRange("zRangeByScore", key, options, pageSpan);
  }

  zRangeByLex(key: string, options?: NameRange & Order & { withValues?: boolean }): Promise<Scored<Out>[]> {
    return this.#zRange("zRangeByLex", key, options, lexSpan);
  }

  zCount(key: string, bounds?: Bounds<number>): Promise<number> {
    return this.#zCount("zCount", key, () => scoreSpan(bounds));
  }

  zLexCount(key: string, range?: NameRange): Promise<number> {
    return this.#zCount("zLexCount", key, () => lexSpan(range));
  }

  zClear(key: string): Promise<number> {
    return this.#session.task("zClear", key, () => {
      this.#view.plainKey(key);
      return (channel) => piecemeal(channel, zClear(channel, key));
    });
  }

  getMany(keys: readonly Key[], options?: { snapshot?: boolean }): Promise<(Out | undefined)[]> {
    return this.#session.task("getMany", undefined, () => getMany(this.#view, keys, options));
  }

  setMany(entries: Iterable<readonly [Key, In]>, options?: Expiry): Promise<void> {
    return this.#session.task("setMany", undefined, () => setMany(this.#view, entries, options));
  }

  deleteMany(keys: readonly Key[]): Promise<void> {
    return this.#session.task("deleteMany", undefined, () => deleteMany(this.#view, keys));
  }

  batch<const T extends readonly Promise<unknown>[]>(
    queue: (store: Store<Out, In>) => T,
  ): Promise<{ -readonly [I in keyof T]: Awaited<T[I]> }> {
    const results = batch(this.#session, queue, (session) => new StoreView(session, this.#view));
    return results as Promise<{ -readonly [I in keyof T]: Awaited<T[I]> }>;
  }

  range(partition: string, options?: NameRange & Order): Cursor<{ name: string; value: Out }> {
    return cursor(
      this.#session,
      "range",
      partition,
      () => {
        const query = rangeQuery(this.#view.plainKey(partition), options);
        return (channel) => rangePages(channel, query);
      },
      ({ name, value }) => ({ name, value: this.#view.decode(value) }),
    );
  }

  deleteRange(partition: string, range?: NameRange): Promise<number> {
    return this.#overRange("deleteRange", partition, range, (channel, key, span) =>
      piecemeal(channel, deleteRange(channel, key, span)),
    );
  }

  checksum(partition: string, range?: NameRange): Promise<{ count: number; bytes: number; digest: string }> {
    return this.#overRange("checksum", partition, range, checksum);
  }

  scan(options?: { prefix?: string }): ReturnType<Store["scan"]> {
    return cursor(
      this.#session,
      "scan",
      undefined,
      () => {
        const { prefix = "" } = checkOptions(options);
        this.#view.prefix(prefix);
        return (channel) => scanPages(channel, prefix);
      },
      same,
    );
  }

  deletePrefix(prefix: string): Promise<void> {
    return this.#session.task("deletePrefix", prefix, () => {
      this.#view.prefix(prefix);
      return (channel) => piecemeal(channel, deletePrefix(channel, prefix));
    });
  }

  atomicWrite(): AtomicWrite<In> {
    return new AtomicBuilder(this.#session, this.#view);
  }

  transaction<T>(
    body: (tx: Transaction<Out, In>) => Promise<T>,
    options?: { attempts?: number; lock?: readonly Key[] },
  ): Promise<T> {
    return this.#session.task("transaction", undefined, () => transaction(this.#view, body, options));
  }

  begin(): ManualTransaction<Out, In> {
    return begin(this.#session.channel({ operation: "transaction" }), this.#view);
  }

  lock(name: Key, options: { ttlMs: number; waitMs?: number }): Promise<Lock> {
    return this.#session.task("lock", name, () => lock(this.#session, this.#view.key(name), options));
  }

  #field(key: string, field: string): { key: string; field: string } {
    return { key: this.#view.plainKey(key), field: checkName("the field", field) };
  }

  #zRange<Options extends Order & { withValues?: boolean }>(
    operation: string,
    key: string,
    options: Options | undefined,
    spanOf: (options: Options | undefined) => Span<Position> | undefined,
  ): Promise<Scored<Out>[]> {
    const show = ({ member, score, value }: Member): Scored<Out> =>
      value === undefined ? { member, score } : { member, score, value: this.#view.decode(value) };
    return this.#session.call(
      operation,
      key,
      () => {
        this.#view.plainKey(key);
        const span = spanOf(options);
        const order = orderOf(options);
        if (!span || order.limit === 0) return undefined;
        return { op: "zRange", key, span, ...order, withValues: Boolean(options?.withValues) } as const;
      },
      (members = []) => members.map(show),
    );
  }

  #zCount(operation: string, key: string, spanOf: () => Span<Position> | undefined): Promise<number> {
    return this.#session.call(
      operation,
      key,
      () => {
        this.#view.plainKey(key);
        const span = spanOf();
        return span && ({ op: "zCount", key, span } as const);
      },
      (count = 0) => count,
    );
  }

  #overRange<T>(
    operation: string,
    partition: string,
    range: NameRange | undefined,
    work: (channel: Channel, key: string, span: Span<string> | undefined) => Promise<T>,
  ): Promise<T> {
    return this.#session.task(operation, partition, () => {
      this.#view.plainKey(partition);
      const span = nameSpan(range);
      return (channel) => work(channel, partition, span);
    });
  }
}

function checkBackend(advice: string, backend: Backend): void {
  if (typeof backend?.run !== "function" || !backend.context || !backend.source) throw invalid(advice);
}

function nothing(): void {}

function same<T>(result: T): T {
  return result;
}

function held(verdict: Verdict): boolean {
  return verdict.ok;
}

function total([sum]: Totals): number {
  if (sum === undefined) throw refusal("OVERFLOW");
  return sum;
}
