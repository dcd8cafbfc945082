import {
  type CommandOf,
  comparePositions,
  type Found,
  type Member,
  type MemberWrite,
  type Position,
  type ResultOf,
  verdict,
} from "@polykv/core/backend";
import { createTree, rank, type Tree, take, within } from "./tree.js";

interface SortedSet {
  readonly byName: Map<string, Member>;
  readonly inOrder: Tree<Position, Member>;
}

/** Sorted sets, none of them empty. */
export class SortedSets {
  readonly #sets = new Map<string, SortedSet>();

  score({ key, member }: { key: string; member: string }): number | undefined {
    return this.#sets.get(key)?.byName.get(member)?.score;
  }

  range({ key, span, reverse, limit, withValues }: CommandOf<"zRange">): Member[] {
    const page = take(within(this.#sets.get(key)?.inOrder, span, reverse), limit);
    return page.map(([, entry]) => (withValues ? entry : { member: entry.member, score: entry.score }));
  }

  count({ key, span: { from, to } }: CommandOf<"zCount">): number {
    const tree = this.#sets.get(key)?.inOrder;
    return tree ? (to ? rank(tree, to) : tree.size) - rank(tree, from) : 0;
  }

  clear({ key, limit }: CommandOf<"zClear">): ResultOf<CommandOf<"zClear">> {
    const members = take(this.#sets.get(key)?.byName.keys() ?? [], limit);
    for (const member of members) this.apply({ op: "zRem", key, member });
    return { removed: members.length, more: this.#sets.has(key) };
  }

  *scan(prefix: string): Generator<Found> {
    for (const key of this.#sets.keys()) if (key.startsWith(prefix)) yield { key, type: "sortedSet" };
  }

  judge(write: MemberWrite): ResultOf<MemberWrite> {
    return write.op === "zAddNX" ? verdict(this.score(write) === undefined) : undefined;
  }

  apply(write: MemberWrite): void {
    const { key, member } = write;
    const set = this.#sets.get(key) ?? { byName: new Map(), inOrder: createTree<Position, Member>(comparePositions) };
    const before = set.byName.get(member);
    if (before) set.inOrder.delete(before);
    if (write.op === "zRem") {
      set.byName.delete(member);
    } else {
      const entry = { member, score: write.score, value: write.value ?? before?.value };
      set.byName.set(member, entry);
      set.inOrder.set(entry, entry);
    }
    if (set.byName.size > 0) this.#sets.set(key, set);
    else this.#sets.delete(key);
  }
}
