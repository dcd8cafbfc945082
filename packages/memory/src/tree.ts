import type { Span } from "@polykv/core/backend";
import sortedBtree from "sorted-btree";

/** An ordered map. */
export type Tree<K, V> = sortedBtree.default<K, V>;

// The package is CommonJS. Node gives its exports object as the default; some bundlers give the class.
const BTree: typeof sortedBtree.default = sortedBtree.default ?? sortedBtree;

export function createTree<K, V>(compare: (a: K, b: K) => number): Tree<K, V> {
  return new BTree<K, V>(undefined, compare);
}

/** The entries within a span, in O(log n) and then O(1) each. */
export function* within<K, V>(tree: Tree<K, V> | undefined, { from, to }: Span<K>, reverse = false): Generator<[K, V]> {
  if (!tree) return;
  for (const entry of reverse ? tree.entriesReversed(to, undefined, to !== undefined) : tree.entries(from)) {
    const past = reverse ? tree._compare(entry[0], from) < 0 : to !== undefined && tree._compare(entry[0], to) >= 0;
    if (past) return;
    yield entry;
  }
}

/** The first `limit` items, which is at least one. */
export function take<T>(items: Iterable<T>, limit: number): T[] {
  const taken: T[] = [];
  for (const item of items) if (taken.push(item) >= limit) break;
  return taken;
}

/** A node of sorted-btree 2.1.0, to which package.json is pinned for this. An inner node's keys are its children's greatest. */
interface TreeNode<K> {
  readonly keys: readonly K[];
  readonly children?: readonly TreeNode<K>[];
  size(): number;
}

/** The number of keys before `key`, in O(log n). The tree keeps its nodes' sizes, but has no method for this. */
export function rank<K, V>(tree: Tree<K, V>, key: K): number {
  let before = 0;
  let node: TreeNode<K> | undefined = (tree as unknown as { _root: TreeNode<K> })._root;
  while (node) {
    const { keys, children }: TreeNode<K> = node;
    let index = 0;
    for (let end = keys.length; index < end; ) {
      const middle = (index + end) >> 1;
      if (tree._compare(keys[middle] as K, key) < 0) index = middle + 1;
      else end = middle;
    }
    if (!children) before += index;
    for (let child = 0; children && child < index; child++) before += children[child]?.size() ?? 0;
    node = children?.[index];
  }
  return before;
}
