import { compareText, type Span } from "@polykv/core/backend";
import type { Clock } from "@polykv/core/internal";
import { Tree } from "@polykv/memory/tree";
import { scramble } from "../random.js";
import type { Row } from "./rows.js";
import type { Address } from "./schema.js";

/** A place in a partition: by the table's sort key, or by the index's and then the table's. */
export type Place = readonly [sortKey: string, sk: string];

/** What one primary key holds, and what it held lately. */
interface Cell extends Address {
  row: Row | undefined;
  /** Oldest first. */
  readonly past: { readonly row: Row | undefined; readonly until: number }[];
}

interface Partition {
  readonly pk: string;
  readonly hash: number;
  readonly cells: Tree<string, Cell>;
  index?: Tree<Place, Cell>;
}

/** The table's rows, now and as a replica that lags may have them. `asOf` is a time by the clock's `elapsed`. */
export class Storage {
  readonly #clock: Clock;
  readonly #keepMs: number;
  readonly #partitions = new Map<string, Partition>();
  /** Sorted when a scan first needs it. */
  #scanOrder: Partition[] | undefined;
  /** The cells that have a past, which is tidied in bulk. */
  readonly #changed = new Set<Cell>();
  #tidiedAt = 0;

  constructor(clock: Clock, keepMs: number) {
    this.#clock = clock;
    this.#keepMs = keepMs;
  }

  get({ pk, sk }: Address, asOf = Infinity): Row | undefined {
    const cell = this.#partitions.get(pk)?.cells.get(sk);
    return cell && this.#rowOf(cell, asOf);
  }

  put({ pk, sk }: Address, row: Row | undefined): void {
    const now = this.#clock.elapsed();
    if (now - this.#tidiedAt > this.#keepMs) this.#tidy(now);
    const partition = this.#partitions.get(pk) ?? this.#addPartition(pk);
    let cell = partition.cells.get(sk);
    if (!cell) {
      cell = { pk, sk, row: undefined, past: [] };
      partition.cells.set(sk, cell);
    }
    cell.past.push({ row: cell.row, until: now });
    cell.row = row;
    this.#changed.add(cell);
    if (row?.rank === undefined) return;
    partition.index ??= new Tree(comparePlaces);
    partition.index.set([row.rank, sk], cell);
  }

  /** A partition's rows within a span, from the table or from the index. */
  *query(pk: string, span: Span<Place>, how: { isIndex: boolean; reverse: boolean; asOf: number }): Generator<Row> {
    const partition = this.#partitions.get(pk);
    if (how.isIndex) {
      for (const [[rank], cell] of partition?.index?.within(span, how.reverse) ?? []) {
        const row = this.#rowOf(cell, how.asOf);
        if (row?.rank === rank) yield row;
      }
      return;
    }
    for (const [, cell] of partition?.cells.within({ from: span.from[0], to: span.to?.[0] }, how.reverse) ?? []) {
      const row = this.#rowOf(cell, how.asOf);
      if (row) yield row;
    }
  }

  /** The rows of one segment that come after a key. Partitions lie in the order of their hashes. */
  *scan(after: Address | undefined, segment: { index: number; of: number }, asOf: number): Generator<Row> {
    this.#scanOrder ??= [...this.#partitions.values()].sort(comparePartitions);
    const start = after && { pk: after.pk, hash: hashOf(after.pk) };
    for (const partition of this.#scanOrder) {
      if (start && comparePartitions(partition, start) < 0) continue;
      if (Math.floor((partition.hash / 2 ** 32) * segment.of) !== segment.index) continue;
      const from = partition.pk === after?.pk ? `${after.sk}\0` : "";
      yield* this.query(partition.pk, { from: [from, ""], to: undefined }, { isIndex: false, reverse: false, asOf });
    }
  }

  #rowOf({ row: latest, past }: Cell, asOf: number): Row | undefined {
    const earlier = asOf === Infinity ? undefined : past.find(({ until }) => until > asOf);
    const row = earlier ? earlier.row : latest;
    return row && row.sweptAt > this.#clock.now() ? row : undefined;
  }

  #addPartition(pk: string): Partition {
    const partition = { pk, hash: hashOf(pk), cells: new Tree<string, Cell>(compareText) };
    this.#partitions.set(pk, partition);
    this.#scanOrder = undefined;
    return partition;
  }

  /** Forgets what no replica has any more. */
  #tidy(now: number): void {
    this.#tidiedAt = now;
    for (const cell of this.#changed) {
      const { past } = cell;
      const partition = this.#partitions.get(cell.pk) as Partition;
      const gone = past.splice(0, past.findLastIndex(({ until }) => until < now - this.#keepMs) + 1);
      if (partition.index) {
        const kept = new Set([cell, ...past].map(({ row }) => row?.rank));
        for (const { row } of gone) if (row?.rank && !kept.has(row.rank)) partition.index.delete([row.rank, cell.sk]);
      }
      if (past.length > 0) continue;
      this.#changed.delete(cell);
      if (!cell.row) partition.cells.delete(cell.sk);
      if (partition.cells.size > 0) continue;
      this.#partitions.delete(cell.pk);
      this.#scanOrder = undefined;
    }
  }
}

function comparePlaces(a: Place, b: Place): number {
  return compareText(a[0], b[0]) || compareText(a[1], b[1]);
}

function comparePartitions(a: Pick<Partition, "pk" | "hash">, b: Pick<Partition, "pk" | "hash">): number {
  return a.hash - b.hash || compareText(a.pk, b.pk);
}

function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash, 8_191) + text.charCodeAt(at);
  return scramble(hash);
}
