import { createHash } from "node:crypto";
import type { Context } from "../backend/backend.js";
import type { Entry } from "../backend/commands.js";
import { remainder, type Span } from "../data/span.js";
import { byteSize } from "../data/stored.js";
import type { Channel } from "../session/channel.js";

/** The most names or members that one command takes on, so that none blocks a server for long. */
const PAGE = 1_000;

/** A walk through a partition. An undefined span is empty. */
export interface RangeQuery {
  readonly key: string;
  readonly span: Span<string> | undefined;
  readonly reverse: boolean;
  readonly limit: number;
}

/** The pages of a range. The first holds at most `firstPage` entries. */
export async function* rangePages(
  channel: Channel,
  { key, span, reverse, limit }: RangeQuery,
  { firstPage = limit, context }: { firstPage?: number; context?: Context } = {},
): AsyncGenerator<readonly Entry[]> {
  let wanted = limit;
  // Pages double, so that a small limit still gets past many expired names quickly.
  for (let size = firstPage; span && wanted > 0; size *= 2) {
    const page = await channel.run({ op: "range", key, span, reverse, limit: Math.min(size, PAGE) }, context);
    yield page.entries.slice(0, wanted);
    wanted -= page.entries.length;
    span = remainder(span, page.last, reverse);
  }
}

/** Removes a range page by page, and counts the live values. */
export async function deleteRange(channel: Channel, key: string, span: Span<string> | undefined): Promise<number> {
  let removed = 0;
  while (span) {
    const page = await channel.run({ op: "deleteRange", key, span, limit: PAGE });
    removed += page.removed;
    span = remainder(span, page.last, false);
  }
  return removed;
}

/** Empties a sorted set page by page, and counts the members. */
export async function zClear(channel: Channel, key: string): Promise<number> {
  for (let removed = 0; ; ) {
    const page = await channel.run({ op: "zClear", key, limit: PAGE });
    removed += page.removed;
    if (!page.more) return removed;
  }
}

/** The SHA-256 of each name and value in order, each led by its length and a colon. */
export async function checksum(
  channel: Channel,
  key: string,
  span: Span<string> | undefined,
): Promise<{ count: number; bytes: number; digest: string }> {
  const hash = createHash("sha256");
  let count = 0;
  let bytes = 0;
  for await (const page of rangePages(channel, { key, span, reverse: false, limit: Infinity })) {
    count += page.length;
    for (const part of page.flatMap(({ name, value }) => [name, value])) {
      const size = byteSize(part);
      hash.update(`${size}:`).update(part);
      bytes += size;
    }
  }
  return { count, bytes, digest: hash.digest("hex") };
}
