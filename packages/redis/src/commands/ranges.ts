import type { CommandOf } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { type Operation, scripted } from "./operation.js";
import { list, pairs, toName, toValue } from "./replies.js";

export function rangeOperation(command: CommandOf<"range" | "deleteRange">, layout: Layout): Operation {
  const { key, span, limit } = command;
  const action = command.op === "deleteRange" ? "delete" : command.reverse ? "backward" : "forward";
  const args = [action, `[${span.from}`, span.to === undefined ? "+" : `(${span.to}`, String(limit)];
  return scripted("partition", layout.partition(key), args, (reply) => {
    const [page, name] = list(reply);
    const last = name === null ? undefined : toName(name);
    if (action === "delete") return { removed: page, last };
    return { entries: pairs(page).map(([each, value]) => ({ name: toName(each), value: toValue(value) })), last };
  });
}
