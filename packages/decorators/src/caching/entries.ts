import { groupId, payloadBytes, type Touch } from "@polykv/core/backend";
import { LRUCache } from "lru-cache";

/** One read's result, loaded or on its way. */
export interface Entry {
  readonly id: string;
  readonly touch: Touch;
  readonly result: Promise<unknown>;
  /** Until the entry is complete: resolves to the time that its key expires. */
  loading?: Promise<number> | undefined;
  /** By the backend's clock, which a test may move. */
  readonly expiresAt: number;
  /** By `performance.now()`, which never goes back. */
  readonly staleAt: number;
}

/** What an entry, and each member or field in it, takes beside its text. */
const ENTRY_BYTES = 400;
const PART_BYTES = 64;

/** How long after UNCERTAIN a write is taken to be able to land. */
const DISTRUST_MS = 60_000;

/** The least recently used entries go first. They can also be found by what they read. */
export class Entries {
  readonly #maxEntries: number;
  readonly #byId: LRUCache<string, Entry>;
  /** Ids by key, then by name. Entries that read the whole key are under undefined. */
  readonly #byTouch = new Map<string, Map<string | undefined, Set<string>>>();
  #distrusted: LRUCache<string, true> | undefined;

  constructor(maxEntries: number, maxBytes: number) {
    this.#maxEntries = maxEntries;
    // Without `max`, nothing is allocated up front, so a cache for one request is cheap.
    this.#byId = new LRUCache({ maxSize: maxBytes, dispose: (entry) => this.#unindex(entry) });
  }

  get size(): number {
    return this.#byId.size;
  }

  get(id: string, now: number): Entry | undefined {
    const entry = this.#byId.get(id);
    if (!entry || (now < entry.expiresAt && (entry.staleAt === Infinity || performance.now() < entry.staleAt)))
      return entry;
    this.#byId.delete(id);
    return undefined;
  }

  add(entry: Entry): void {
    const { id, touch } = entry;
    const group = groupId(touch);
    if (this.#distrusted?.has(group)) return;
    this.#byId.set(id, entry, { size: sizeOf(id) });
    if (!this.#byId.has(id)) return;
    const names = this.#byTouch.get(group) ?? new Map<string | undefined, Set<string>>();
    this.#byTouch.set(group, names.set(touch.name, (names.get(touch.name) ?? new Set<string>()).add(id)));
    if (this.#byId.size > this.#maxEntries) this.#byId.pop();
  }

  /** Files a loaded entry under its real size, unless it was dropped while it loaded. */
  complete(entry: Entry, value: unknown, expiresAt: number): void {
    if (this.#byId.peek(entry.id) !== entry) return;
    const loaded = { ...entry, loading: undefined, expiresAt: Math.min(entry.expiresAt, expiresAt) };
    this.#byId.set(entry.id, loaded, { size: sizeOf(entry.id, value), noDisposeOnSet: true });
  }

  remove(entry: Entry): void {
    if (this.#byId.peek(entry.id) === entry) this.#byId.delete(entry.id);
  }

  /** Drops the entries that a write to this could change. */
  drop(touch: Touch): void {
    const names = this.#byTouch.get(groupId(touch));
    if (!names) return;
    const affected = touch.name === undefined ? [...names.values()] : [names.get(touch.name), names.get(undefined)];
    for (const ids of affected) for (const id of ids ?? []) this.#byId.delete(id);
  }

  /** Keeps a key out of the cache while a write to it may still land. */
  distrust(touch: Touch): void {
    this.#distrusted ??= new LRUCache({ max: 10_000, ttl: DISTRUST_MS });
    this.#distrusted.set(groupId(touch), true);
  }

  clear(): void {
    this.#byId.clear();
  }

  #unindex({ id, touch }: Entry): void {
    const group = groupId(touch);
    const names = this.#byTouch.get(group);
    const ids = names?.get(touch.name);
    if (!names || !ids?.has(id)) return;
    if (ids.size > 1) ids.delete(id);
    else if (names.size > 1) names.delete(touch.name);
    else this.#byTouch.delete(group);
  }
}

function sizeOf(id: string, value?: unknown): number {
  return ENTRY_BYTES + 2 * id.length + payloadBytes(value) + (Array.isArray(value) ? value.length * PART_BYTES : 0);
}
