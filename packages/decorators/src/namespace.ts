import { type Decorator, type Key, KvError } from "@polykv/core";
import {
  type AnyCall,
  type AnyCommand,
  type CommandOf,
  checkText,
  type ResultOf,
  runSafely,
} from "@polykv/core/backend";

type ScanPage = ResultOf<CommandOf<"scan">>;

/** Prefixes keys with `name:`. The name holds no colon. Scans and deletes stay inside it. */
export function namespace(name: string): Decorator {
  if (checkText("namespace: the name", name) === "" || name.includes(":")) {
    throw new KvError(
      "INVALID_ARGUMENT",
      "namespace: the name must not be empty or hold a colon; nest namespaces instead",
    );
  }
  const prefix = `${name}:`;
  const strip = ({ found, cursor }: ScanPage): ScanPage => ({
    found: found.map((each) => ({ ...each, key: each.key.slice(prefix.length) })),
    cursor,
  });
  return (inner) => ({
    ...inner,
    context: { ...inner.context, prefix: (inner.context.prefix ?? "") + prefix },
    run: (calls: readonly AnyCall[]): Promise<unknown>[] =>
      runSafely(
        inner,
        calls.map((call) => ({ ...call, command: prefixed(call.command, prefix) })),
      ).map((result, index) =>
        calls[index]?.command.op === "scan" ? (result as Promise<ScanPage>).then(strip) : result,
      ),
  });
}

function prefixed(command: AnyCommand, prefix: string): AnyCommand {
  const move = (key: Key): Key => (typeof key === "string" ? prefix + key : [prefix + key[0], key[1]]);
  const moved = <C extends { readonly key: Key }>(keyed: C): C => ({ ...keyed, key: move(keyed.key) });
  switch (command.op) {
    case "scan":
      return { ...command, prefix: prefix + command.prefix };
    case "snapshot":
      return { ...command, keys: command.keys.map(move) };
    case "atomic":
      return { ...command, steps: command.steps.map(moved) };
    default:
      return moved(command);
  }
}
