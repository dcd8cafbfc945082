import type { Found, KeyType } from "../backend/commands.js";
import type { Channel } from "../session/channel.js";
import { runSliced } from "./bulk.js";
import { deleteRange, zClear } from "./ranges.js";

/** The pages of keys that the Store shows. */
export async function* scanPages(channel: Channel, prefix: string): AsyncGenerator<{ key: string; type: KeyType }[]> {
  for await (const page of foundPages(channel, prefix)) {
    yield page.flatMap(({ key, type }) => (type === "emptied" || type === "foreign" ? [] : [{ key, type }]));
  }
}

/** Removes all that a scan finds, except other programs' data. */
export async function deletePrefix(channel: Channel, prefix: string): Promise<void> {
  for await (const page of foundPages(channel, prefix)) {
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

async function* foundPages(channel: Channel, prefix: string): AsyncGenerator<readonly Found[]> {
  const id = ({ key, type }: Found): string => `${type}:${key}`;
  let cursor: string | undefined;
  let previous = new Set<string>();
  do {
    const page = await channel.run({ op: "scan", prefix, cursor });
    // On DynamoDB a long sorted set or partition shows on page after page.
    yield page.found.filter((found) => !previous.has(id(found)));
    previous = new Set(page.found.map(id));
    cursor = page.cursor;
  } while (cursor !== undefined);
}
