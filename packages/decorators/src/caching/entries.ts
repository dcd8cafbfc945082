import { groupId, payloadBytes, type Touch } from "@polykv/core/backend";
import { LRUCache } from "lru-cache";

/** One read's result, loaded or on its way. */
export interface Entry {
  readonly id: string;
  readonly touch: Touch;
  readonly result: Promise<unknown>;
  /** The namespaces of the view that read it. */
  readonly prefix: string;
  /** The time that its key expires, or just before. */
  readonly keyExpiry: Promise<number>;
  readonly loaded: boolean;
  /** By the backend's clock, which a test may move. */
  readonly expiresAt: number;
  /** By the elapsed time, which never goes back. */
  readonly staleAt: number;
}

/** What an entry, and each member or field in it, takes beside its text. */
const ENTRY_BYTES = 400;
const PART_BYTES = 64;

/** The least recently used entries go first. They can also be found by what they read. */
export class Entries {
  readonly #maxEntries: number;
  readonly #elapsed: () => number;
  readonly #byId: LRUCache<string, Entry>;
  /** Ids by key, then by name. Entries that read the whole key are under undefined. */
  readonly #byTouch = new Map<string, Map<string | undefined, Set<string>>>();
  /** How many entries have each prefix. */
  readonly #prefixes = new Map<string, number>();

  constructor(maxEntries: number, maxBytes: number, elapsed: () => number) {
    this.#elapsed = elapsed;
    this.#maxEntries = maxEntries;
    // Without `max`, nothing is allocated up front, so a cache for one request is cheap.
    this.#byId = new LRUCache({ maxSize: maxBytes, dispose: (entry) => this.#unindex(entry) });
  }

  get size(): number {
    return this.#byId.size;
  }

  get(id: string, now: number): Entry | undefined {
    const entry = this.#byId.get(id);
    if (!entry || (now < entry.expiresAt && (entry.staleAt === Infinity || this.#elapsed() < entry.staleAt)))
      return entry;
    this.#byId.delete(id);
    return undefined;
  }

  add(entry: Entry): void {
    const { id, touch } = entry;
    const group = groupId(touch);
    this.#byId.set(id, entry, { size: sizeOf(id) });
    if (!this.#byId.has(id)) return;
    const names = this.#byTouch.get(group) ?? new Map<string | undefined, Set<string>>();
    this.#byTouch.set(group, names.set(touch.name, (names.get(touch.name) ?? new Set<string>()).add(id)));
    this.#countPrefix(entry.prefix, 1);
    if (this.#byId.size > this.#maxEntries) this.#byId.pop();
  }

  /** Files a loaded entry under its real size, unless it was dropped while it loaded. */
  complete(entry: Entry, value: unknown, expiresAt: number): void {
    if (this.#byId.peek(entry.id) !== entry) return;
    const loaded = { ...entry, loaded: true, expiresAt: Math.min(entry.expiresAt, expiresAt) };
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

  /** What the entries of the keys with this prefix have read. */
  touchesUnder(prefix: string): Touch[] {
    return Array.from(this.#byId.values(), ({ touch }) => touch).filter(({ key }) => key.startsWith(prefix));
  }

  /** The namespaces that entries were read in, and those around them. */
  prefixes(): Set<string> {
    const all = new Set([""]);
    for (const prefix of this.#prefixes.keys())
      for (const { index } of prefix.matchAll(/:/g)) all.add(prefix.slice(0, index + 1));
    return all;
  }

  clear(): void {
    this.#byId.clear();
  }

  #countPrefix(prefix: string, change: number): void {
    const count = (this.#prefixes.get(prefix) ?? 0) + change;
    if (count > 0) this.#prefixes.set(prefix, count);
    else this.#prefixes.delete(prefix);
  }

  #unindex({ id, touch, prefix }: Entry): void {
    const group = groupId(touch);
    const names = this.#byTouch.get(group);
    const ids = names?.get(touch.name);
    if (!names || !ids?.has(id)) return;
    this.#countPrefix(prefix, -1);
    if (ids.size > 1) ids.delete(id);
    else if (names.size > 1) names.delete(touch.name);
    else this.#byTouch.delete(group);
  }
}

function sizeOf(id: string, value?: unknown): number {
  return ENTRY_BYTES + 2 * id.length + payloadBytes(value) + (Array.isArray(value) ? value.length * PART_BYTES : 0);
}
