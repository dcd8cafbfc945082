import { type CommandOf, chunks, type Member, type Position, type Span } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { writeStep } from "./atomic.js";
import { native, type Operation, scripted } from "./operation.js";
import { isOne, list, nothing, scoreArg, toName, toScore, toValue } from "./replies.js";

export function sortedSetOperation(
  command: CommandOf<"zScore" | "zAdd" | "zRem" | "zSwap" | "zIncrBy" | "zRange" | "zRemove" | "zCount" | "zClear">,
  layout: Layout,
): Operation {
  const { key } = command;
  switch (command.op) {
    case "zScore":
      return native("ZSCORE", layout.scores(key), [command.member], (score) =>
        score === null ? undefined : toScore(score),
      );
    case "zAdd":
      if (command.value !== undefined) return writeStep(command, layout);
      return native("ZADD", layout.scores(key), [scoreArg(command.score), command.member], nothing);
    case "zRem":
    case "zSwap":
      return writeStep(command, layout);
    case "zIncrBy":
      return native("ZINCRBY", layout.scores(key), [scoreArg(command.amount), command.member], toScore);
    case "zRange":
    case "zRemove":
      return walk(command, layout);
    case "zCount": {
      const bounds = scoreBounds(command.span);
      if (bounds) return native("ZCOUNT", layout.scores(key), bounds, Number);
      return scripted("sortedSet", [layout.scores(key)], ["count", ...positions(command.span)], Number);
    }
    case "zClear":
      return scripted("clear", layout.sortedSet(key), [String(command.limit)], (reply) => {
        const [removed, more] = list(reply);
        return { removed, more: isOne(more) };
      });
  }
}

function walk(
  { op, key, span, reverse, limit, withValues }: CommandOf<"zRange" | "zRemove">,
  layout: Layout,
): Operation {
  const members = (flat: unknown): Member[] =>
    chunks(list(flat), withValues ? 3 : 2).map(([member, score, value]) => ({
      member: toName(member),
      score: toScore(score),
      value: toValue(value),
    }));
  const count = String(limit === Infinity ? -1 : limit);
  const bounds = scoreBounds(span);
  if (bounds && !withValues && op === "zRange") {
    const way = reverse ? [...bounds.reverse(), "BYSCORE", "REV"] : [...bounds, "BYSCORE"];
    return native("ZRANGE", layout.scores(key), [...way, "LIMIT", "0", count, "WITHSCORES"], members);
  }
  const extras = [withValues ? "values" : "bare", op === "zRemove" ? "remove" : "keep"];
  const args = [reverse ? "backward" : "forward", ...positions(span), count, ...extras];
  return scripted("sortedSet", layout.sortedSet(key), args, members);
}

/** A span as Redis's own bounds, unless it starts or ends among the members of one score. */
function scoreBounds({ from, to }: Span<Position>): string[] | undefined {
  if (from.member !== "" || (to && to.member !== "")) return undefined;
  return [scoreArg(from.score), to ? `(${scoreArg(to.score)}` : "inf"];
}

function positions({ from, to }: Span<Position>): string[] {
  return [scoreArg(from.score), from.member, to ? scoreArg(to.score) : "end", to?.member ?? ""];
}
