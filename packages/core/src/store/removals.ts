import { remainder, type Span } from "../data/span.js";
import { PAGE } from "./ranges.js";
import { foundPages } from "./scan.js";
import { type Channel, LATEST } from "./session/channel.js";
import { runSliced } from "./session/chunked.js";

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

/** Removes all that a scan finds, except other programs' data. */
export async function deletePrefix(channel: Channel, prefix: string): Promise<void> {
  for await (const page of foundPages(channel, prefix, LATEST)) {
    const records: string[] = [];
    for (const { key, type } of page) {
      if (type === "sortedSet") await zClear(channel, key);
      else if (type === "partition") await deleteRange(channel, key, { from: "" });
      else if (type !== "foreign") records.push(key);
    }
    await runSliced(
      channel,
      records.map((key) => ({ op: "discard", key })),
    );
  }
}
