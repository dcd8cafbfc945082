import { buffer } from "node:stream/consumers";
import type { Key } from "@polykv/core";
import type { CommandOf, Found, ResultOf } from "@polykv/core/backend";
import type { Endpoint } from "../endpoint.js";
import type { Run } from "../run.js";
import { quoted } from "../words.js";

export async function set(
  run: Run,
  key: string,
  value: string | undefined,
  { name, ttlMs }: { name?: string; ttlMs?: number },
): Promise<void> {
  if (value === undefined && process.stdin.isTTY) throw new Error("give a value, or pipe one in");
  // Node has replaced any bytes of an argument that are not UTF-8 with this character.
  if (value?.includes("\ufffd")) throw new Error("the value may not be UTF-8 text; pipe it in instead");
  const { store } = await run.open();
  await store.set(keyOf(key, name), value ?? (await buffer(process.stdin)), { ttlMs });
  if (run.json) await run.print({ key: keyOf(key, name), ok: true }, "");
}

export async function scan(run: Run, prefix: string): Promise<void> {
  const unnamed = (key: string, detail: string): void => run.say(`Not listed: ${quoted(key)}, ${detail}.`);
  for await (const found of keysUnder(await run.open(), prefix, unnamed))
    await run.print(found, `${found.key}\t${found.type}`);
}

export function keyOf(key: string, name: string | undefined): Key {
  return name === undefined ? key : [key, name];
}

/**
 * The keys under a prefix. Unlike a Store's scan it has those of Redis's own types, under Redis's names for them.
 * `unnamed` hears of the keys that no command can address.
 */
export function keysUnder(
  { store }: Endpoint,
  prefix: string,
  unnamed: (key: string, detail: string) => void,
): AsyncIterable<{ key: string; type: string }> {
  const shown = (found: Found): Found => {
    const native = /^a Redis (\S+)$/.exec(found.detail ?? "")?.[1];
    if (native) return { key: found.key, type: native as Found["type"] };
    if (found.detail) unnamed(found.key, found.detail);
    return found;
  };
  const view = store.with((inner) => ({
    ...inner,
    run: (calls) =>
      inner.run(calls).map(async (result) => {
        const page = (await result) as ResultOf<CommandOf<"scan">>;
        return { ...page, found: page.found.map(shown) };
      }),
  }));
  return view.scan({ prefix });
}
