import { byteSize } from "@polykv/core/backend";
import { invalidRequest } from "../errors.js";
import { attributeBytes } from "./attributes.js";
import { INDEX_ENTRY_BYTES, type Item, keyText } from "./schema.js";

const MOST_BYTES = 400 * 1_024;
/** How long after its `ttl` an item is removed. */
const SWEEP_MS = 2 * 86_400_000;

/** An item as it is stored. It never changes. */
export interface Row {
  readonly item: Item;
  readonly bytes: number;
  /** Its place in the index, if it has one. */
  readonly rank: string | undefined;
  readonly sweptAt: number;
}

export function itemBytes(item: Item | undefined): number {
  let bytes = 0;
  for (const name in item) bytes += byteSize(name) + attributeBytes(item[name] as Item[string]);
  return bytes;
}

/** Throws if the table cannot hold the item. */
export function toRow(item: Item): Row {
  const bytes = itemBytes(item);
  const rank = item.rank && keyText("rank", item.rank);
  // An item shares its limit with its copy in the index.
  if (bytes + (rank ? bytes + INDEX_ENTRY_BYTES : 0) > MOST_BYTES) throw invalidRequest("The item size is past 400 KB");
  const ttl = item.ttl?.N;
  return { item: detached(item), bytes, rank, sweptAt: ttl === undefined ? Infinity : Number(ttl) * 1_000 + SWEEP_MS };
}

/** The item, or those attributes that it has of `names`, safe to hand on: only bytes reach the program uncopied. */
export function detached(item: Item, names?: readonly string[]): Item {
  if (!names && !hasBytes(item)) return item;
  const copy: Item = {};
  for (const name of names ?? Object.keys(item)) {
    const attribute = item[name];
    if (attribute) copy[name] = attribute.B ? { B: new Uint8Array(attribute.B) } : attribute;
  }
  return copy;
}

function hasBytes(item: Item): boolean {
  for (const name in item) if (item[name]?.B) return true;
  return false;
}
