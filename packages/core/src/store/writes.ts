// Arguments become commands here, for a single write and for a step of an atomic write alike.
// A write with nothing to add or remove gives undefined, and is never sent.

import type { Encoder } from "../codecs/encoder.js";
import type { CommandOf } from "../commands/commands.js";
import { checkArray, checkInteger, checkLimit, checkName, checkNumber, checkOptions, kindOf } from "../data/checks.js";
import { invalid } from "../data/errors.js";
import { keepableTtlOf, ttlOf } from "../data/expiry.js";
import type { Key } from "../data/key.js";
import type { Expiry, KeepableExpiry } from "../data/options.js";
import { byteSize, type Stored } from "../data/stored.js";

type View<In> = Encoder<unknown, In>;
type Names = string | readonly string[];

export function set<In>(view: View<In>, key: Key, value: In, options?: Expiry): CommandOf<"set"> {
  return { op: "set", key: view.key(key), value: view.value(value), ttlMs: ttlOf(options) };
}

export function setNX<In>(view: View<In>, key: Key, value: In, options?: Expiry): CommandOf<"swap"> {
  return { ...set(view, key, value, options), op: "swap", expected: undefined };
}

export function setXX<In>(view: View<In>, key: Key, value: In, options?: KeepableExpiry): CommandOf<"swap"> {
  return { op: "swap", key: view.key(key), expected: true, value: view.value(value), ttlMs: keepableTtlOf(options) };
}

export function compareAndSwap<In>(
  view: View<In>,
  key: Key,
  expected: In | undefined,
  next: In | undefined,
  options?: KeepableExpiry,
): CommandOf<"swap"> {
  return {
    op: "swap",
    key: view.key(key),
    expected: view.optional(expected),
    value: view.optional(next),
    ttlMs: keepableTtlOf(options),
  };
}

export function incrBy<In>(view: View<In>, key: Key, amount: number, options?: Expiry): CommandOf<"incrBy"> {
  return { op: "incrBy", key: view.key(key), amounts: [checkInteger("the amount", amount)], ttlMs: ttlOf(options) };
}

export function sAdd<In>(view: View<In>, key: string, members: Names, options?: Expiry): CommandOf<"sAdd"> | undefined {
  const change = memberChange(view, key, members);
  const ttlMs = ttlOf(options);
  return change && { op: "sAdd", ...change, ttlMs };
}

export function sRem<In>(view: View<In>, key: string, members: Names): CommandOf<"sRem"> | undefined {
  const change = memberChange(view, key, members);
  return change && { op: "sRem", ...change };
}

export function hSet<In>(
  view: View<In>,
  key: string,
  record: Readonly<Record<string, In>>,
  options?: Expiry,
): CommandOf<"hSet"> | undefined {
  view.plainKey(key);
  if (kindOf(record) !== "an object") {
    throw invalid(`fields must be a plain object, not ${kindOf(record)}`);
  }
  const entries = Object.entries(record);
  checkLimit("the fields", entries.length, "fieldsPerWrite");
  const fields = entries.map(([field, value]) => [checkName("a field", field), view.value(value)] as const);
  checkTotal("the fields and their values", fields.flat());
  const ttlMs = ttlOf(options);
  return fields.length > 0 ? { op: "hSet", key, fields, ttlMs } : undefined;
}

export function hSetNX<In>(view: View<In>, key: string, field: string, value: In): CommandOf<"hSetNX"> {
  const entry = { key: view.plainKey(key), field: checkName("the field", field), value: view.value(value) };
  checkTotal("the field and its value", [field, entry.value]);
  return { op: "hSetNX", ...entry };
}

export function hDel<In>(view: View<In>, key: string, names: Names): CommandOf<"hDel"> | undefined {
  view.plainKey(key);
  const fields = distinct("field", names);
  checkLimit("the fields", fields.length, "fieldsPerWrite");
  return fields.length > 0 ? { op: "hDel", key, fields } : undefined;
}

export function zAdd<In>(
  view: View<In>,
  key: string,
  member: string,
  score: number,
  options?: { value?: In },
): CommandOf<"zAdd"> {
  const { value } = checkOptions(options);
  return {
    op: "zAdd",
    ...memberOf(view, key, member),
    score: checkNumber("the score", score),
    value: value === undefined ? undefined : view.value(value, "payloadBytes"),
  };
}

/** The address of one member of a set or sorted set. */
export function memberOf<In>(view: View<In>, key: string, member: string): { key: string; member: string } {
  return { key: view.plainKey(key), member: checkName("the member", member) };
}

function memberChange<In>(view: View<In>, key: string, names: Names): { key: string; members: string[] } | undefined {
  view.plainKey(key);
  const members = distinct("member", names);
  checkTotal("the members", members);
  return members.length > 0 ? { key, members } : undefined;
}

function distinct(what: string, names: Names): string[] {
  const list = typeof names === "string" ? [names] : checkArray(`${what}s`, names);
  return Array.from(new Set(list), (name) => checkName(`a ${what}`, name));
}

function checkTotal(what: string, parts: readonly Stored[]): void {
  const bytes = parts.reduce((sum: number, part) => sum + byteSize(part), 0);
  checkLimit(what, bytes, "recordBytes");
}
