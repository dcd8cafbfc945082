import type { CommandOf } from "@polykv/core/backend";
import type { Layout } from "../layout.js";
import { writeStep } from "./atomic.js";
import { native, type Operation } from "./operation.js";
import { nothing, pairs, toArg, toName, toValue, toVerdict } from "./replies.js";

export function hashOperation(
  command: CommandOf<"hGet" | "hGetAll" | "hSet" | "hSetNX" | "hIncrBy" | "hDel">,
  layout: Layout,
): Operation {
  const key = layout.record(command.key);
  switch (command.op) {
    case "hGet":
      return native("HGET", key, [command.field], toValue, null);
    case "hGetAll":
      return native(
        "HGETALL",
        key,
        [],
        (flat) => pairs(flat).map(([name, value]) => [toName(name), toValue(value)]),
        [],
      );
    case "hSet":
      if (command.ttlMs !== undefined) return writeStep(command, layout);
      return native("HSET", key, command.fields.flat().map(toArg), nothing);
    case "hSetNX":
      return native("HSETNX", key, [command.field, toArg(command.value)], toVerdict);
    case "hIncrBy":
      return writeStep(command, layout);
    case "hDel":
      return native("HDEL", key, command.fields, nothing);
  }
}
