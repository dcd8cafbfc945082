import { type Backend, type InvalidationBus, type Key, KvError } from "@polykv/core";
import {
  type Call,
  type Command,
  type InvalidationListener,
  isWrite,
  runSafely,
  type Source,
  type Touch,
  touches,
  touchOf,
  touchOfKey,
} from "@polykv/core/backend";
import { qualified, readId } from "../read-id.js";
import { Entries, type Entry } from "./entries.js";

const CACHED = new Set<Command["op"]>([
  "get",
  "exists",
  "sMembers",
  "sIsMember",
  "hGet",
  "hGetAll",
  "zScore",
  "zRange",
  "zCount",
]);

type Read = Extract<Command, { key: Key }>;

/** Gives a call's result, once the calls that it needs have been sent. */
type Answer = (sent: readonly Promise<unknown>[]) => Promise<unknown>;

/** Decides what each call needs from the backend, and what the cache may keep of it. */
export class Cache {
  readonly #ttlMs: number;
  readonly #entries: Entries;
  readonly #bus: InvalidationBus | undefined;
  /** Entries are filed under whole keys, so views in different namespaces can share the cache. */
  readonly #prefixes = new Set<string>();
  #source: Source | undefined;
  #hits = 0;
  #misses = 0;

  constructor(ttlMs: number, maxEntries: number, maxBytes: number, bus: InvalidationBus | undefined) {
    this.#ttlMs = ttlMs;
    this.#entries = new Entries(maxEntries, maxBytes);
    this.#bus = bus;
    bus?.subscribe(this.#forget);
  }

  over(inner: Backend): Backend {
    this.#source ??= inner.source;
    if (this.#source !== inner.source)
      throw new KvError("INVALID_ARGUMENT", "caching: this cache serves another store; create one for each");
    this.#prefixes.add(inner.context.prefix ?? "");
    return { ...inner, run: (calls) => this.#run(inner, calls) };
  }

  invalidate(key: Key): void {
    const spaces = ["record", "sortedSet", "partition"] as const;
    const all = typeof key === "string" ? spaces.map((space) => ({ space, key })) : [touchOfKey(key)];
    for (const prefix of this.#prefixes) this.#forget(all.map((touch) => under(prefix, touch)));
  }

  clear(): void {
    this.#entries.clear();
  }

  stats(): { hits: number; misses: number; entries: number } {
    return { hits: this.#hits, misses: this.#misses, entries: this.#entries.size };
  }

  readonly #forget: InvalidationListener = (touched) => {
    if (!touched) this.#entries.clear();
    else for (const touch of touched) this.#entries.drop(touch);
  };

  #run(inner: Backend, calls: readonly Call[]): Promise<unknown>[] {
    const needed: Call[] = [];
    const answers = calls.map((call): Answer | Promise<unknown> => {
      const usable =
        CACHED.has(call.command.op) && call.context.consistency !== "latest" && this.#bus?.connected !== false;
      if (usable) return this.#read(inner, call, needed);
      const place = needed.push(call) - 1;
      const settle = isWrite(call.command) ? this.#write(inner, call) : undefined;
      return (sent) => settle?.(sent[place] as Promise<unknown>) ?? (sent[place] as Promise<unknown>);
    });
    if (needed.length === 0) return answers as Promise<unknown>[];
    const sent = runSafely(inner, needed);
    return answers.map((answer) => (typeof answer === "function" ? answer(sent) : answer));
  }

  /** Forgets before the write, for the reads queued behind it, and again after, for those that raced it. */
  #write(inner: Backend, { command }: Call): (result: Promise<unknown>) => Promise<unknown> {
    const touched = touches(command).flatMap((touch) =>
      touch.space === "lock" ? [] : [under(inner.context.prefix, touch)],
    );
    this.#forget(touched);
    return (result) =>
      result
        .catch((error: unknown) => {
          if (error instanceof KvError && error.code === "UNCERTAIN")
            for (const touch of touched) this.#entries.distrust(touch);
          throw error;
        })
        .finally(() => {
          this.#forget(touched);
          if (touched.length > 0) this.#bus?.publish(touched, this.#forget);
        });
  }

  #read(inner: Backend, call: Call, needed: Call[]): Answer | Promise<unknown> {
    const strongId = qualified(readId(call.command), inner.context.prefix);
    const id = call.context.consistency === "eventual" ? qualified(strongId, "eventual") : strongId;
    const now = inner.source.now();
    const entry = this.#entries.get(strongId, now) ?? (id === strongId ? undefined : this.#entries.get(id, now));
    if (!entry) return this.#miss(inner, call, id, now, needed);
    this.#hits++;
    if (!entry.loading) return entry.result;
    // The key may have expired after the shared read and before this one began.
    return entry.loading.then((expiresAt) => (expiresAt > now ? entry.result : this.#run(inner, [call])[0]));
  }

  #miss(inner: Backend, call: Call, id: string, now: number, needed: Call[]): Answer {
    this.#misses++;
    const read = call.command as Read;
    const touch = under(inner.context.prefix, touchOf(read));
    // Others may come to share the read, so this caller's signal must not end it.
    const shared = call.context.signal ? { ...call, context: { ...call.context, signal: undefined } } : call;
    const place = needed.push(shared) - 1;
    // It shares the read's request on DynamoDB, and its round trip on Redis.
    const expires = touch.space !== "sortedSet";
    if (expires) needed.push({ ...shared, command: { op: "ttl", key: read.key } });

    let start!: (result: Promise<unknown>) => void;
    let ttl: Promise<unknown> | undefined;
    const result = new Promise<unknown>((resolve) => {
      start = resolve;
    });
    const entry: Entry = { id, touch, result, expiresAt: now + this.#ttlMs, staleAt: performance.now() + this.#ttlMs };
    entry.loading = result.then(
      async (value) => this.#fill(entry, value, now, await ttl),
      () => this.#fill(entry, undefined, now, "unknown"),
    );
    this.#entries.add(entry);
    return (sent) => {
      ttl = expires ? sent[place + 1]?.catch(() => "unknown") : Promise.resolve(Infinity);
      start(sent[place] as Promise<unknown>);
      return result;
    };
  }

  /** Keeps a loaded entry if its key's expiry is known. Returns that expiry, or else Infinity. */
  #fill(entry: Entry, value: unknown, startedAt: number, ttl: unknown): number {
    const isEmpty = value === undefined || value === false || (Array.isArray(value) && value.length === 0);
    // A value without a ttl was deleted between the two reads.
    if (ttl === "unknown" || (ttl === undefined && !isEmpty)) {
      this.#entries.remove(entry);
      return Infinity;
    }
    const expiresAt = startedAt + ((ttl as number | undefined) ?? Infinity);
    this.#entries.complete(entry, value, expiresAt);
    return expiresAt;
  }
}

function under(prefix: string | undefined, touch: Touch): Touch {
  return prefix ? { ...touch, key: prefix + touch.key } : touch;
}
