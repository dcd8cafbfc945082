// How `readThrough` stores an entry. `docs/storage-format.md` describes it.

import { Buffer } from "node:buffer";
import { type Codec, KvError, limits } from "@polykv/core";
import { checkText, fromBytes } from "@polykv/core/backend";
import { foreignValue } from "./errors.js";

/** A value, a claim to load one, or both. Times are in milliseconds since 1970. */
export interface Entry {
  /** As its codec encoded it. It means nothing from `staleUntil` on. */
  readonly value: Uint8Array;
  readonly freshUntil: number;
  readonly staleUntil: number;
  /** Unique to one attempt to claim the load, or empty. */
  readonly claim: string;
  readonly claimedUntil: number;
}

/** What an absent key stands for. */
export const EMPTY: Entry = { value: new Uint8Array(), freshUntil: 0, staleUntil: 0, claim: "", claimedUntil: 0 };

const MOST_HEADER_BYTES = 100;
const HEADER = /^(\d+),(\d+),(\d+),([\w-]*)\n/;

/** The largest value that leaves room for a claim beside it. */
export const MOST_VALUE_BYTES: number = limits.recordBytes - MOST_HEADER_BYTES;

/** One line for the times and the claim, and then the value. */
export const entryCodec: Codec<Entry> = {
  encode: ({ value, freshUntil, staleUntil, claim, claimedUntil }) =>
    Buffer.concat([Buffer.from(`${freshUntil},${staleUntil},${claimedUntil},${claim}\n`), value]),
  decode(stored) {
    const bytes = Buffer.from(stored);
    const [header, fresh, stale, claimed, claim = ""] =
      HEADER.exec(bytes.toString("latin1", 0, MOST_HEADER_BYTES)) ?? [];
    if (!header) throw foreignValue("readThrough");
    const value = bytes.subarray(header.length);
    return { value, freshUntil: Number(fresh), staleUntil: Number(stale), claim, claimedUntil: Number(claimed) };
  },
};

/** A program's value as an entry holds it, or undefined if it is too large even for its codec. */
export function encodeValue<T>(codec: Codec<T>, value: T): Uint8Array | undefined {
  try {
    const stored = codec.encode(value);
    return Buffer.from(ArrayBuffer.isView(stored) ? stored : checkText("readThrough: the encoded value", stored));
  } catch (error) {
    if (error instanceof KvError && error.code === "TOO_LARGE") return undefined;
    throw codecFailure("encode", error);
  }
}

/** A caller's own copy of an entry's value. */
export function decodeValue<T>(codec: Codec<T>, value: Uint8Array): T {
  try {
    return codec.decode(fromBytes(value));
  } catch (error) {
    throw codecFailure("decode", error);
  }
}

function codecFailure(step: string, cause: unknown): KvError {
  if (cause instanceof KvError) return cause;
  return new KvError("INVALID_VALUE", `readThrough: the codec could not ${step} the value; see error.cause`, { cause });
}
