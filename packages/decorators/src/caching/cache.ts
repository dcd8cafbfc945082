import { type Backend, type InvalidationBus, type Key, KvError } from "@polykv/core";
import {
  type Call,
  type Command,
  forward,
  type InvalidationListener,
  isWrite,
  Job,
  runSafely,
  type Source,
  type Touch,
  touches,
  touchOf,
  touchOfKey,
} from "@polykv/core/backend";
import { isProbe, probeFor } from "../probe.js";
import { qualified, readId } from "../read-id.js";
import { Entries, type Entry } from "./entries.js";
import { Joiners } from "./joiners.js";
import { RecentKeys } from "./recent-keys.js";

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

/** How long a write is taken to be able to land after UNCERTAIN, or to be missing from a replica. */
const UNSETTLED_MS = 60_000;

type Read = Extract<Command, { key: Key }>;

/** One run through the cache. */
interface Pass {
  readonly inner: Backend;
  /** What has to be sent on, in order. */
  readonly needed: Job[];
  /** The entry that answered the call before. */
  last: Entry | undefined;
}

/** Decides what each call needs from the backend, and what the cache may keep of it. */
export class Cache {
  readonly #ttlMs: number;
  readonly #entries: Entries;
  readonly #bus: InvalidationBus | undefined;
  readonly #joiners = new Joiners();
  readonly #written = new RecentKeys(UNSETTLED_MS);
  readonly #uncertain = new RecentKeys(UNSETTLED_MS);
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
    return { ...inner, run: (calls) => this.#run(inner, calls) };
  }

  /** Entries are filed under whole keys, so the key is tried in each namespace that has any. */
  invalidate(key: Key): void {
    if (typeof key !== "string" && !Array.isArray(key)) throw new KvError("INVALID_ARGUMENT", "invalidate: give a key");
    const spaces = ["record", "sortedSet", "partition"] as const;
    const all = typeof key === "string" ? spaces.map((space) => ({ space, key })) : [touchOfKey(key)];
    for (const prefix of this.#entries.prefixes()) this.#forget(all.map((touch) => under(prefix, touch)));
  }

  clear(): void {
    this.#entries.clear();
  }

  stats(): { hits: number; misses: number; entries: number } {
    return { hits: this.#hits, misses: this.#misses, entries: this.#entries.size };
  }

  readonly #forget: InvalidationListener = (touched) => {
    if (!touched) this.#entries.clear();
    for (const touch of touched ?? []) {
      this.#entries.drop(touch);
      this.#written.add(touch);
    }
  };

  #run(inner: Backend, calls: readonly Call[]): Promise<unknown>[] {
    // A lone hit is the hot path, and needs none of what follows.
    const lone = calls.length === 1 ? calls[0] : undefined;
    const entry = lone && this.#accepts(lone) ? this.#find(lone, inner, inner.source.now()) : undefined;
    if (entry?.loaded) {
      this.#hits++;
      return [entry.result];
    }
    const pass: Pass = { inner, needed: [], last: undefined };
    const results = calls.map((call) => this.#answer(call, pass));
    forward(pass.needed, (needed) => runSafely(inner, needed));
    return results;
  }

  #answer(call: Call, pass: Pass): Promise<unknown> {
    const { inner, last } = pass;
    pass.last = undefined;
    if (this.#accepts(call)) return this.#read(call, pass);
    // A cache further out asks how long the read before may be kept.
    if (last && isProbe(call)) return last.keyExpiry.then((at) => at - inner.source.now());
    return isWrite(call.command) ? this.#write(call, pass) : send(call, pass);
  }

  /** Forgets before the write, for the reads queued behind it, and again after, for those that raced it. */
  #write(call: Call, pass: Pass): Promise<unknown> {
    const touched = touches(call.command)
      .filter(({ space }) => space !== "lock")
      .map((touch) => under(pass.inner.context.prefix, touch));
    this.#forget(touched);
    for (const touch of touched) {
      this.#joiners.release(touch, (read, inner) => (inner === pass.inner ? send(read, pass) : sendNow(read, inner)));
    }
    return send(call, pass)
      .catch((error: unknown) => {
        if (error instanceof KvError && error.code === "UNCERTAIN")
          for (const touch of touched) this.#uncertain.add(touch);
        throw error;
      })
      .finally(() => {
        this.#forget(touched);
        if (touched.length > 0) this.#bus?.publish(touched, this.#forget);
      });
  }

  #accepts({ command, context }: Call): boolean {
    return CACHED.has(command.op) && context.consistency !== "latest" && this.#bus?.connected !== false;
  }

  /** A strong entry answers any read, and an eventual one only its like. */
  #find({ command, context }: Call, inner: Backend, now: number): Entry | undefined {
    const strong = this.#entries.get(idOf(command, inner, undefined), now);
    return strong ?? (context.consistency && this.#entries.get(idOf(command, inner, context.consistency), now));
  }

  #read(call: Call, pass: Pass): Promise<unknown> {
    const { inner } = pass;
    const now = inner.source.now();
    const entry = this.#find(call, inner, now);
    pass.last = entry ?? this.#load(call, pass, idOf(call.command, inner, call.context.consistency), now);
    if (!entry) return pass.last.result;
    this.#hits++;
    return entry.loaded ? entry.result : this.#joiners.join(entry, call, inner, now, sendNow);
  }

  #load(call: Call, pass: Pass, id: string, now: number): Entry {
    this.#misses++;
    const read = call.command as Read;
    const touch = under(pass.inner.context.prefix, touchOf(read));
    // A replica may still hold what a recent write replaced, and that must not be kept.
    const consistency = call.context.consistency && this.#written.has(touch) ? undefined : call.context.consistency;
    // Others may come to share the read, so this caller's signal must not end it.
    const shared = { ...call, context: { ...call.context, consistency, signal: undefined } };
    const result = send(shared, pass);
    const ttl = touch.space === "sortedSet" ? Infinity : send(probeFor(shared, read.key), pass).catch(() => 1);

    const keyExpiry = result.then(
      async (value) => {
        // A value without a ttl expired between the two reads.
        const at = now + (((await ttl) as number | undefined) ?? (isEmpty(value) ? Infinity : 1));
        this.#entries.complete(entry, value, at);
        return at;
      },
      () => {
        this.#entries.remove(entry);
        return Infinity;
      },
    );
    const prefix = call.context.prefix ?? "";
    const entry: Entry = {
      id,
      touch,
      prefix,
      result,
      keyExpiry,
      loaded: false,
      expiresAt: now + this.#ttlMs,
      staleAt: performance.now() + this.#ttlMs,
    };
    if (!this.#uncertain.has(touch)) this.#entries.add(entry);
    return entry;
  }
}

function idOf(read: Command, inner: Backend, consistency: string | undefined): string {
  return qualified(qualified(readId(read), inner.context.prefix), consistency);
}

function send(call: Call, { needed }: Pass): Promise<unknown> {
  const job = new Job(call);
  needed.push(job);
  return job.promise;
}

function sendNow(call: Call, inner: Backend): Promise<unknown> {
  return runSafely(inner, [call])[0] as Promise<unknown>;
}

function isEmpty(result: unknown): boolean {
  return result === undefined || result === false || (Array.isArray(result) && result.length === 0);
}

function under(prefix: string | undefined, touch: Touch): Touch {
  return prefix ? { ...touch, key: prefix + touch.key } : touch;
}
