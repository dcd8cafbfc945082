import type { Context } from "../commands/backend.js";
import type { Entry } from "../commands/commands.js";
import { nameSpan, orderOf } from "../data/bounds.js";
import type { NameRange, Order } from "../data/options.js";
import { remainder, type Span } from "../data/span.js";
import type { Channel } from "./session/channel.js";

/** The most names or members that one command takes on, so that none blocks a server for long. */
export const PAGE = 1_000;

/** A walk through a partition. An undefined span is empty. */
export interface RangeQuery {
  readonly key: string;
  readonly span: Span<string> | undefined;
  readonly reverse: boolean;
  readonly limit: number;
}

export function rangeQuery(key: string, options: (NameRange & Order) | undefined): RangeQuery {
  return { key, span: nameSpan(options), ...orderOf(options) };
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
