import { type CommandOf, chunks, type Member, type Position, type Span } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { SORTED_SET } from "../lua/sorted-set.js";
import { native, scripted, type Translation } from "./translation.js";
import { isOne, list, scoreArg, toName, toScore, toValue } from "./values.js";

export function zRange({ key, span, reverse, limit, withValues }: CommandOf<"zRange">, layout: Layout): Translation {
  const members = (flat: unknown): Member[] =>
    chunks(list(flat), withValues ? 3 : 2).map(([member, score, value]) => ({
      member: toName(member),
      score: toScore(score),
      value: toValue(value),
    }));
  const count = String(limit === Infinity ? -1 : limit);
  const bounds = scoreBounds(span);
  if (bounds && !withValues) {
    const walk = reverse ? [...bounds.reverse(), "BYSCORE", "REV"] : [...bounds, "BYSCORE"];
    return native("ZRANGE", [layout.scores(key), ...walk, "LIMIT", "0", count, "WITHSCORES"], members);
  }
  const args = [reverse ? "backward" : "forward", ...positions(span), count, withValues ? "values" : "bare"];
  return scripted(SORTED_SET, layout.sortedSet(key), args, members);
}

export function zCount({ key, span }: CommandOf<"zCount">, layout: Layout): Translation {
  const bounds = scoreBounds(span);
  if (bounds) return native("ZCOUNT", [layout.scores(key), ...bounds], Number);
  return scripted(SORTED_SET, layout.sortedSet(key), ["count", ...positions(span)], Number);
}

export function zClear({ key, limit }: CommandOf<"zClear">, layout: Layout): Translation {
  return scripted(SORTED_SET, layout.sortedSet(key), ["clear", String(limit)], (reply) => {
    const [removed, more] = list(reply);
    return { removed, more: isOne(more) };
  });
}

/** A span as Redis's own bounds, unless it starts or ends among the members of one score. */
function scoreBounds({ from, to }: Span<Position>): string[] | undefined {
  if (from.member !== "" || (to && to.member !== "")) return undefined;
  return [scoreArg(from.score), to ? `(${scoreArg(to.score)}` : "inf"];
}

function positions({ from, to }: Span<Position>): string[] {
  return [scoreArg(from.score), from.member, to ? scoreArg(to.score) : "end", to?.member ?? ""];
}
