import { buffer } from "node:stream/consumers";
import type { Key, Stored } from "@polykv/core";
import { formatLine } from "../items/format.js";
import type { Item, RawStore } from "../items/item.js";
import { expiryOf, pagesOf } from "../items/read.js";
import { counted, type Run } from "../run.js";

const TYPES = ["value", "set", "hash", "sortedSet", "partition"] as const;

export async function get(run: Run, key: string, { name, raw }: { name?: string; raw?: boolean }): Promise<void> {
  const store = await run.open();
  const target = keyOf(key, name);
  let shown: Item["type"] | undefined;
  if (raw) {
    const value = await store.get(target);
    if (value === undefined) throw new Error(`no value is stored at ${JSON.stringify(target)}`);
    return run.write(value);
  }
  for await (const item of name === undefined ? everythingAt(store, key) : entryAt(store, key, name)) {
    if (shown && shown !== item.type && !run.json)
      run.say(`The key also names a ${item.type === "member" ? "sorted set" : "partition"}:`);
    shown = item.type;
    // The name that was asked for is not repeated.
    await run.write(
      run.json ? formatLine(item) : asText(rowsOf(item).map((row) => row.slice(name === undefined ? 0 : 1))),
    );
  }
  if (shown) return;
  const isForeign = await store.exists(target);
  run.fail(`${isForeign ? "a Redis type that polykv cannot read" : "nothing"} is stored at ${JSON.stringify(target)}`);
}

export async function set(
  run: Run,
  key: string,
  value: string | undefined,
  { name, ttlMs }: { name?: string; ttlMs?: number },
): Promise<void> {
  if (value === undefined && process.stdin.isTTY) throw new Error("give a value, or pipe one in");
  // Node has replaced any bytes of an argument that are not UTF-8 with this character.
  if (value?.includes("\ufffd")) throw new Error("the value may not be UTF-8 text; pipe it in instead");
  const store = await run.open();
  await store.set(keyOf(key, name), value ?? (await buffer(process.stdin)), { ttlMs });
  if (run.json) await run.print({ key: keyOf(key, name), ok: true }, "");
}

export async function remove(run: Run, keys: readonly string[], { name }: { name?: string }): Promise<void> {
  const store = await run.open();
  let deleted = 0;
  for (const key of keys) {
    const removed =
      name === undefined ? [store.delete(key), store.zClear(key), store.deleteRange(key)] : [store.delete([key, name])];
    if ((await Promise.all(removed)).some(Boolean)) deleted++;
  }
  await run.conclude({ deleted }, `Deleted ${counted(deleted, "key")}.`);
}

export async function scan(run: Run, prefix: string): Promise<void> {
  const store = await run.open();
  for await (const found of store.scan({ prefix })) await run.print(found, `${found.key}\t${found.type}`);
}

function keyOf(key: string, name: string | undefined): Key {
  return name === undefined ? key : [key, name];
}

async function* everythingAt(store: RawStore, key: string): AsyncGenerator<Item> {
  for (const type of TYPES) for await (const page of pagesOf(store, { key, type })) yield* page;
}

async function* entryAt(store: RawStore, key: string, name: string): AsyncGenerator<Item> {
  const [value, ttl] = await store.batch((view) => [view.get([key, name]), view.ttl([key, name])]);
  if (value !== undefined && ttl !== undefined) yield { type: "entry", key, name, value, expiresAt: expiryOf(ttl) };
}

function rowsOf(item: Item): Stored[][] {
  switch (item.type) {
    case "value":
      return [[item.value]];
    case "set":
      return item.members.map((member) => [member]);
    case "hash":
      return Object.entries(item.fields);
    case "member":
      return [[String(item.score), item.member, ...(item.value === undefined ? [] : [item.value])]];
    case "entry":
      return [[item.name, item.value]];
  }
}

function asText(rows: readonly Stored[][]): Buffer {
  const parts = rows.flatMap((row) => row.flatMap((cell, index) => [cell, index === row.length - 1 ? "\n" : "\t"]));
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}
