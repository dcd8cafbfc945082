import { KvError, type Stored } from "@polykv/core";
import type { Item, Piece, Place } from "@polykv/core/internal";
import type { Endpoint } from "../endpoint.js";
import { formatLine } from "../items/format.js";
import { checkKey, sorted } from "../items/item.js";
import { piecesFrom, readEach } from "../items/pieces.js";
import type { Run } from "../run.js";
import { messageOf, quoted } from "../words.js";
import { keyOf } from "./keys.js";

/** Another program may have stored more than polykv would. Only --raw shows a value past this size. */
const LONGEST_VALUE = 64_000_000;

export async function get(run: Run, key: string, { name, raw }: { name?: string; raw?: boolean }): Promise<void> {
  const endpoint = await run.open();
  if (raw || name !== undefined) return showValue(run, endpoint, key, name, raw);
  try {
    checkKey(key);
    if (!(await showAll(run, endpoint, key))) run.fail(`nothing is stored at ${quoted(key)}`);
  } catch (error) {
    throw new Error(`get ${quoted(key)}: ${messageOf(error)}`);
  }
}

async function showValue(
  run: Run,
  { store }: Endpoint,
  key: string,
  name: string | undefined,
  raw = false,
): Promise<void> {
  const target = keyOf(key, name);
  const value = await store.get(target);
  if (value === undefined) throw new Error(`${raw ? "no value" : "nothing"} is stored at ${JSON.stringify(target)}`);
  if (raw || name === undefined) return run.write(value);
  if (!run.json) return run.write(asText([[value]]));
  const ttl = (await store.ttl(target)) ?? 0;
  const expiresAt = ttl === Infinity ? undefined : Math.min(Date.now() + ttl, Number.MAX_SAFE_INTEGER);
  return run.write(formatLine({ type: "entry", key, name, value, expiresAt }));
}

/** Resolves to whether the key holds anything. */
async function showAll(run: Run, endpoint: Endpoint, key: string): Promise<boolean> {
  let isShown = false;
  for (const space of ["record", "sortedSet", "partition"] as const) {
    const first = await firstPiece(run, endpoint, { key, space, byScore: true, longest: LONGEST_VALUE });
    if (first.refusal) run.fail(`${quoted(key)} cannot be shown: ${first.refusal}`);
    if (first.native) run.say(`The key is a Redis ${first.native.type}, shown as it would be copied:`);
    else if (first.type && isShown && !run.json)
      run.say(`The key also names a ${space === "sortedSet" ? "sorted set" : space}:`);
    isShown ||= Boolean(first.type ?? first.refusal);
    for await (const { items, omissions = [], hasChanged } of piecesFrom(endpoint.transfer, first)) {
      await run.write(run.json ? items.map(formatLine).join("") : asText(items.map(sorted).flatMap(rowsOf)));
      for (const reason of new Set(omissions)) run.fail(`a part of ${quoted(key)} cannot be shown: ${reason}`);
      if (hasChanged) run.fail(`${quoted(key)} changed while it was read`);
    }
  }
  return isShown;
}

async function firstPiece(run: Run, { transfer }: Endpoint, place: Place): Promise<Piece> {
  try {
    return (await readEach(transfer, [place]))[0] as Piece;
  } catch (error) {
    if (!(error instanceof KvError && error.code === "UNSUPPORTED" && place.space === "sortedSet")) throw error;
    const piece = (await readEach(transfer, [{ ...place, byScore: false }]))[0] as Piece;
    if (piece.type) run.say("The table has no score index, so the members are in order of name.");
    return piece;
  }
}

function rowsOf(item: Item): (readonly Stored[])[] {
  switch (item.type) {
    case "value":
      return [[item.value]];
    case "set":
      return item.members.map((member) => [member]);
    case "hash":
      return [...item.fields];
    case "member":
      return [[String(item.score), item.member, ...(item.value === undefined ? [] : [item.value])]];
    case "entry":
      return [[item.name, item.value]];
  }
}

function asText(rows: readonly (readonly Stored[])[]): Buffer {
  const parts = rows.flatMap((row) => row.flatMap((cell, index) => [cell, index === row.length - 1 ? "\n" : "\t"]));
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}
