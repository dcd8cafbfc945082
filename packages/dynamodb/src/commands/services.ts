import type { ItemReads } from "../transport/item-reads.js";
import type { ItemWrites } from "../transport/item-writes.js";
import type { Stamps } from "../transport/stamps.js";
import type { Table } from "../transport/table.js";
import type { KnownScores } from "./known-scores.js";

/** What the commands of one adapter work with. */
export interface Services {
  readonly table: Table;
  readonly stamps: Stamps;
  readonly reads: ItemReads;
  readonly writes: ItemWrites;
  readonly scores: KnownScores;
}
