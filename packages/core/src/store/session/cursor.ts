import type { Key } from "../../data/key.js";
import type { Channel } from "./channel.js";
import type { Session } from "./session.js";

/** Fetches page by page as it is consumed. It is not a snapshot. */
export interface Cursor<T> extends AsyncIterable<T> {
  /** Everything, in memory at once. */
  toArray(): Promise<T[]>;
}

/** One pass over the pages of a cursor. */
type Walk<T> = (channel: Channel) => AsyncIterable<readonly T[]>;

/** Runs `prepare` now, so that it sees the arguments as they are, and keeps any error for the first use. */
export function prepared<T>(prepare: () => T): () => T {
  try {
    const result = prepare();
    return (): T => result;
  } catch (error) {
    return (): T => {
      throw error;
    };
  }
}

/** Gathers what an iterable yields. */
export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The cursor of a Store method. `show` turns each stored item into what the program sees. */
export function cursor<Item, T>(
  session: Session,
  operation: string,
  key: Key | undefined,
  prepare: () => Walk<Item>,
  show: (item: Item) => T,
): Cursor<T> {
  const walk = prepared(prepare);
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<T> {
      const channel = session.channel({ operation, key });
      for await (const page of channel.guard(walk)(channel)) {
        for (const item of page) yield channel.guard(() => show(item));
      }
    },
    toArray: (): Promise<T[]> =>
      session.task(operation, key, () => {
        const pages = walk();
        return async (channel) => {
          const items = (await collect(pages(channel))).flat() as Item[];
          return channel.guard(() => items.map(show));
        };
      }),
  };
}
