import { type Decorator, KvError, type Scored, type Stored } from "@polykv/core";
import { type CommandOf, type KeyType, payloadBytes, type ResultOf } from "@polykv/core/backend";
import { batching } from "@polykv/decorators";
import type { Run } from "../run.js";
import type { Item, RawStore } from "./item.js";
import { checkItem } from "./write.js";

/** A key that a scan found. */
export interface Located {
  readonly key: string;
  readonly type: KeyType;
}

/** The records that are read at a time. A sorted set or partition counts as its first page. */
const WINDOW = 128;
const FIRST_PAGE = 4;
/** Later pages grow toward these, by the size of the entries so far. */
const PAGE_ENTRIES = 500;
const PAGE_BYTES = 1_000_000;

/** Every item under a prefix, a page at a time. Keys that polykv cannot carry are reported as failures. */
export async function* readStore(run: Run, source: RawStore, prefix: string): AsyncGenerator<Item[]> {
  const store = source.with(batching());
  for await (const window of scanWindows(run, store, prefix)) {
    const readers = window.map((found) => carriable(run, found, pagesOf(store, found)));
    const firsts = await Promise.all(readers.map((reader) => reader.next()));
    yield firsts.flatMap((first) => first.value ?? []);
    for (const reader of readers) yield* reader;
  }
}

/** The keys under a prefix, as many at a time as can be read together. */
export async function* scanWindows(run: Run, store: RawStore, prefix: string): AsyncGenerator<Located[]> {
  let window: Located[] = [];
  let weight = 0;
  for await (const found of store.with(reportingForeign(run)).scan({ prefix })) {
    window.push(found);
    weight += found.type === "sortedSet" || found.type === "partition" ? FIRST_PAGE : 1;
    if (weight < WINDOW) continue;
    yield window;
    [window, weight] = [[], 0];
  }
  yield window;
}

/** What a key holds of one type, in order. */
export async function* pagesOf(store: RawStore, { key, type }: Located): AsyncGenerator<Item[]> {
  if (type === "sortedSet") yield* memberPages(store, key);
  else if (type === "partition") yield* entryPages(store, key);
  else yield await readRecord(store, key, type);
}

/** The time that a time to live ends. */
export function expiryOf(ttl: number): number | undefined {
  return ttl === Infinity ? undefined : Math.min(Date.now() + ttl, Number.MAX_SAFE_INTEGER);
}

/** Whether an error is about one key's data, so that the other keys can go on. */
export function isUncarriable(error: unknown): error is KvError {
  return error instanceof KvError && (error.code === "TOO_LARGE" || error.code === "INVALID_VALUE");
}

/** The record at a key, if it has this type. */
export async function readRecord(store: RawStore, key: string, type: "value" | "set" | "hash"): Promise<Item[]> {
  const content = async (): Promise<Item | undefined> => {
    if (type === "value") {
      const value = await store.get(key);
      return value === undefined ? undefined : { type, key, value };
    }
    if (type === "set") {
      const members = await store.sMembers(key);
      return members.length > 0 ? { type, key, members } : undefined;
    }
    const fields = await store.hGetAll(key);
    return Object.keys(fields).length > 0 ? { type, key, fields } : undefined;
  };
  const [item, ttl] = await Promise.all([content(), store.ttl(key)]);
  return item && ttl !== undefined ? [{ ...item, expiresAt: expiryOf(ttl) }] : [];
}

async function* memberPages(store: RawStore, key: string): AsyncGenerator<Item[]> {
  let after: Scored<Stored> | undefined;
  let limit = FIRST_PAGE;
  do {
    const page = await store.zRangeByScore(key, { after, limit, withValues: true });
    yield page.map((member) => ({ type: "member", key, ...member }));
    after = page[limit - 1];
    limit = nextLimit(page);
  } while (after);
}

async function* entryPages(store: RawStore, key: string): AsyncGenerator<Item[]> {
  let gt: string | undefined;
  let limit = FIRST_PAGE;
  do {
    const page = await store.range(key, { gt, limit }).toArray();
    const ttls = await store.batch((view) => page.map(({ name }) => view.ttl([key, name])));
    yield page.flatMap((entry, index): Item[] => {
      const ttl = ttls[index];
      return ttl === undefined ? [] : [{ type: "entry", key, ...entry, expiresAt: expiryOf(ttl) }];
    });
    gt = page[limit - 1]?.name;
    limit = nextLimit(page);
  } while (gt !== undefined);
}

function nextLimit(page: readonly object[]): number {
  return Math.min(8 * page.length, PAGE_ENTRIES, Math.ceil((PAGE_BYTES * page.length) / (payloadBytes(page) + 1)));
}

async function* carriable(
  run: Run,
  { key }: Located,
  pages: AsyncGenerator<Item[]>,
): AsyncGenerator<Item[], undefined> {
  try {
    for await (const page of pages) {
      await Promise.all(page.map(checkItem));
      yield page;
    }
  } catch (error) {
    if (!isUncarriable(error)) throw error;
    run.fail(`skipped ${JSON.stringify(key)}: ${error.message}`);
  }
}

/** The Store's scan passes over other programs' data. A copy must say that it did. */
function reportingForeign(run: Run): Decorator {
  return (inner) => ({
    ...inner,
    run: (calls) =>
      inner.run(calls).map(async (result) => {
        for (const { key, type, detail } of ((await result) as ResultOf<CommandOf<"scan">>).found) {
          if (type === "foreign")
            run.fail(`skipped ${JSON.stringify(key.slice(0, 200))}: polykv cannot carry ${detail}`);
        }
        return result;
      }),
  });
}
