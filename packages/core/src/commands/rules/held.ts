import type { Stored } from "../../data/stored.js";

/** A live record or ordered value. Sets and hashes are never empty. */
export type Held = { expiresAt: number | undefined } & (
  | { readonly type: "value"; value: Stored }
  | { readonly type: "set"; readonly members: Set<string> }
  | { readonly type: "hash"; readonly fields: Map<string, Stored> }
);
