import type { Codec, Store, Stored } from "@polykv/core";

/** One line of an export: a whole record, one member of a sorted set, or one ordered value. */
export type Item = { readonly key: string; readonly expiresAt?: number | undefined } & (
  | { readonly type: "value"; readonly value: Stored }
  | { readonly type: "set"; readonly members: readonly string[] }
  | { readonly type: "hash"; readonly fields: Readonly<Record<string, Stored>> }
  | { readonly type: "member"; readonly member: string; readonly score: number; readonly value?: Stored | undefined }
  | { readonly type: "entry"; readonly name: string; readonly value: Stored }
);

/** Values as they are stored: text where they are UTF-8, and otherwise bytes. */
export const raw: Codec<Stored> = { encode: (value) => value, decode: (stored) => stored };

export type RawStore = Store<Stored, Stored>;
