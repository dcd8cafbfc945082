import { KvError, type KvErrorCode, type Store } from "@polykv/core";
import { expect } from "vitest";

/** What each test works with. */
export interface Fixture {
  readonly store: Store;
  /** Another store, for the test to close. */
  openStore(): Promise<Store>;
  /** A key of this test's own. */
  key(suffix?: string): string;
  /** The same, with the one hash tag that Redis Cluster needs on keys that are used atomically. */
  tagged(suffix?: string): string;
  readonly namespaceBytes: number;
  /** Lets the backend's time pass, which may be virtual: a few milliseconds, or as many as are given. */
  lapse(ms?: number): Promise<void>;
}

/** Declares the tests of one part of the contract. */
export type Topic = (it: (rule: string, body: (fixture: Fixture) => Promise<void>) => void) => void;

/** A topic that holds only for an adapter that claims its feature. */
export interface FeatureTopic {
  readonly rules: Topic;
  /** A call that needs the feature. */
  use(store: Store, key: string): Promise<unknown>;
}

export const HOUR: number = 3_600_000;
export const MAX: number = Number.MAX_SAFE_INTEGER;

/** Bytes that are not UTF-8. */
export const BINARY: Uint8Array = Uint8Array.of(0xff, 0, 0xfe);

/** Text in the order of its UTF-8 bytes, which is not JavaScript's order. */
export const IN_ORDER: readonly string[] = [
  "",
  "\0",
  "A",
  "__proto__",
  "a",
  "a\0",
  "ab",
  "é",
  "\ud7ff",
  "\uffff",
  "😀",
  "\u{10ffff}",
];

/** A time to live that `lapse` outlasts. */
export const BRIEF: { ttlMs: number } = { ttlMs: 1 };

/** Expects a KvError with this code, and returns it. */
export async function refused(call: Promise<unknown>, code: KvErrorCode): Promise<KvError> {
  const error = await call.then(
    (result) => ({ result }),
    (thrown: unknown) => thrown,
  );
  expect(error).toBeInstanceOf(KvError);
  expect(error).toMatchObject({ code });
  return error as KvError;
}

/** Lets through what the types forbid and JavaScript programs still do. */
export function bad(value: unknown): never {
  return value as never;
}

/** The arguments with one more than the types allow. */
export function withExtra<const T extends readonly unknown[]>(args: T, extra: unknown): T {
  return bad([...args, extra]);
}

export async function allInvalid(calls: readonly Promise<unknown>[]): Promise<void> {
  await Promise.all(calls.map((call) => refused(call, "INVALID_ARGUMENT")));
}

/** Expects about this many hours to be left of a time to live. */
export async function expectHours(ttl: Promise<number | undefined>, hours: number): Promise<void> {
  const left = await ttl;
  expect(left).toBeLessThanOrEqual(hours * HOUR);
  expect(left).toBeGreaterThan(hours * HOUR - 120_000);
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
