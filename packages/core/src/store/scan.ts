import type { Context } from "../commands/backend.js";
import type { Found, KeyType } from "../commands/commands.js";
import type { Channel } from "./session/channel.js";

/** The pages of keys that the Store shows. */
export async function* scanPages(channel: Channel, prefix: string): AsyncGenerator<{ key: string; type: KeyType }[]> {
  for await (const page of foundPages(channel, prefix)) {
    yield page.flatMap(({ key, type }) => (type === "emptied" || type === "foreign" ? [] : [{ key, type }]));
  }
}

/** The pages of all that the backend finds. */
export async function* foundPages(
  channel: Channel,
  prefix: string,
  context?: Context,
): AsyncGenerator<readonly Found[]> {
  const id = ({ key, type }: Found): string => `${type}:${key}`;
  let cursor: string | undefined;
  let previous = new Set<string>();
  do {
    const page = await channel.run({ op: "scan", prefix, cursor }, context);
    // On DynamoDB a long sorted set or partition shows on page after page.
    yield page.found.filter((found) => !previous.has(id(found)));
    previous = new Set(page.found.map(id));
    cursor = page.cursor;
  } while (cursor !== undefined);
}
