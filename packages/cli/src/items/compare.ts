import { createHash } from "node:crypto";
import type { Stored } from "@polykv/core";
import type { Item, Piece, Transfer } from "@polykv/core/internal";
import { sameStored } from "@polykv/core/internal";
import { sorted } from "./item.js";
import { isAbsent, piecesFrom } from "./pieces.js";

/** Two programs that each give a key the same time to live do so at slightly different times. */
const EXPIRY_SLACK_MS = 5_000;

/** A key in one store, by its first piece. */
export interface Side {
  readonly transfer: Transfer;
  readonly first: Piece;
}

/** How a key of the first store differs in the second, if it does. */
export async function differenceOf(ours: Side, theirs: Side): Promise<string | undefined> {
  const [a, b] = [ours.first, theirs.first];
  if (isAbsent(b) && a.type) return "only in the first";
  if (a.refusal) return "unreadable";
  if (a.type !== b.type) return "type differs";
  const faults = new Set<string>();
  const read = (side: Side): AsyncGenerator<readonly Item[]> => pagesOf(side, faults);
  const difference = await (a.type === "sortedSet" ? compareUnordered : compareInOrder)(read(ours), read(theirs));
  const [fault] = faults;
  if (fault ?? difference) return fault ?? difference;
  // A list's expiry is on its entries.
  const expiryOf = ({ native }: Piece): number | undefined => (native?.type === "zset" ? native.expiresAt : undefined);
  return areClose(expiryOf(a), expiryOf(b)) && !a.lostExpiry === !b.lostExpiry ? undefined : "expiry differs";
}

/** Notes in `faults` why the items may not be all there is. */
async function* pagesOf({ transfer, first }: Side, faults: Set<string>): AsyncGenerator<readonly Item[]> {
  for await (const { items, refusal, omissions, hasChanged } of piecesFrom(transfer, first)) {
    if (refusal || omissions?.length) faults.add("unreadable");
    if (hasChanged) faults.add("changed while it was read");
    if (items.length > 0) yield items;
  }
}

async function compareInOrder(
  ours: AsyncGenerator<readonly Item[]>,
  theirs: AsyncGenerator<readonly Item[]>,
): Promise<string | undefined> {
  let difference: string | undefined;
  let page: readonly Item[] = [];
  let at = 0;
  for await (const items of ours) {
    for (const item of items) {
      if (at === page.length) [page, at] = [(await theirs.next()).value ?? [], 0];
      const other = page[at++];
      if (!other || !isSame(sorted(item), sorted(other))) return "content differs";
      if (!areClose(item.expiresAt, other.expiresAt)) difference = "expiry differs";
    }
  }
  return at < page.length || !(await theirs.next()).done ? "content differs" : difference;
}

/** Each store gives members in an order of its own, and a sorted set may not fit in memory. */
async function compareUnordered(
  ours: AsyncGenerator<readonly Item[]>,
  theirs: AsyncGenerator<readonly Item[]>,
): Promise<string | undefined> {
  const [a, b] = await Promise.all([digestOf(ours), digestOf(theirs)]);
  return a === b ? undefined : "content differs";
}

/** The sum of the members' hashes. */
async function digestOf(pages: AsyncGenerator<readonly Item[]>): Promise<bigint> {
  let sum = 0n;
  for await (const items of pages) {
    for (const { member, score, value } of items as Extract<Item, { type: "member" }>[]) {
      const hash = createHash("sha256").update(JSON.stringify([member, String(score), value === undefined]));
      sum += BigInt(`0x${hash.update(value ?? "").digest("hex")}`);
    }
  }
  return sum;
}

function isSame(a: Item, b: Item): boolean {
  const [ours, theirs] = [partsOf(a), partsOf(b)];
  return ours.length === theirs.length && ours.every((part, index) => sameStored(part, theirs[index]));
}

function partsOf(item: Item): readonly (Stored | undefined)[] {
  if (item.type === "set") return item.members;
  if (item.type === "hash") return item.fields.flat();
  return item.type === "entry" ? [item.name, item.value] : [item.value];
}

function areClose(a = Infinity, b = Infinity): boolean {
  return a === b || Math.abs(a - b) <= EXPIRY_SLACK_MS;
}
