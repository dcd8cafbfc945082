// Arguments become commands here, for a single write and for a step of an atomic write alike.
// A write with nothing to add or remove gives undefined, and is never sent.

import type { Encoder } from "../codecs/encoder.js";
import type { CommandOf } from "../commands/commands.js";
import { checkArray, checkInteger, checkLimit, checkName, checkNumber, kindOf } from "../data/checks.js";
import { invalid } from "../data/errors.js";
import { checkTtl, keepableTtlOf, ttlOf } from "../data/expiry.js";
import type { Key } from "../data/key.js";
import { checkNoMore, checkOptionNames, OPTIONS } from "../data/option-names.js";
import type { Expiry, KeepableExpiry } from "../data/options.js";
import { byteSize, type Stored } from "../data/stored.js";

type Names = string | readonly string[];

export function set<In>(encoder: Encoder<unknown, In>, key: Key, value: In, options?: Expiry): CommandOf<"set"> {
  return { op: "set", key: encoder.key(key), value: encoder.value(value), ttlMs: ttlOf(options) };
}

export function setNX<In>(encoder: Encoder<unknown, In>, key: Key, value: In, options?: Expiry): CommandOf<"swap"> {
  return { ...set(encoder, key, value, options), op: "swap", expected: undefined };
}

export function setXX<In>(
  encoder: Encoder<unknown, In>,
  key: Key,
  value: In,
  options?: KeepableExpiry,
): CommandOf<"swap"> {
  return {
    op: "swap",
    key: encoder.key(key),
    expected: true,
    value: encoder.value(value),
    ttlMs: keepableTtlOf(options),
  };
}

export function compareAndSwap<In>(
  encoder: Encoder<unknown, In>,
  key: Key,
  expected: In | undefined,
  next: In | undefined,
  options?: KeepableExpiry,
): CommandOf<"swap"> {
  return {
    op: "swap",
    key: encoder.key(key),
    expected: encoder.optional(expected),
    value: encoder.optional(next),
    ttlMs: keepableTtlOf(options),
  };
}

export function discard<In>(encoder: Encoder<unknown, In>, key: Key, extra: unknown): CommandOf<"discard"> {
  checkNoMore(extra);
  return { op: "discard", key: encoder.key(key) };
}

export function remove<In>(encoder: Encoder<unknown, In>, key: Key, extra: unknown): CommandOf<"delete"> {
  return { ...discard(encoder, key, extra), op: "delete" };
}

export function expire<In>(
  encoder: Encoder<unknown, In>,
  key: Key,
  ttlMs: number,
  extra: unknown,
): CommandOf<"expire"> {
  checkNoMore(extra);
  return { op: "expire", key: encoder.key(key), ttlMs: checkTtl(ttlMs) };
}

export function incrBy<In>(
  encoder: Encoder<unknown, In>,
  key: Key,
  amount: number,
  options?: Expiry,
): CommandOf<"incrBy"> {
  return { op: "incrBy", key: encoder.key(key), amounts: [checkInteger("the amount", amount)], ttlMs: ttlOf(options) };
}

export function sAdd<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  members: Names,
  options?: Expiry,
): CommandOf<"sAdd"> | undefined {
  const change = memberChange(encoder, key, members);
  const ttlMs = ttlOf(options);
  return change && { op: "sAdd", ...change, ttlMs };
}

export function sAddNX<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
  options?: Expiry,
): CommandOf<"sAddNX"> {
  return { op: "sAddNX", ...memberOf(encoder, key, member), ttlMs: ttlOf(options) };
}

export function sRem<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  members: Names,
  extra: unknown,
): CommandOf<"sRem"> | undefined {
  checkNoMore(extra);
  const change = memberChange(encoder, key, members);
  return change && { op: "sRem", ...change };
}

export function sRemXX<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
  extra: unknown,
): CommandOf<"sRemXX"> {
  checkNoMore(extra);
  return { op: "sRemXX", ...memberOf(encoder, key, member) };
}

export function hSet<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  record: Readonly<Record<string, In>>,
  options?: Expiry,
): CommandOf<"hSet"> | undefined {
  encoder.plainKey(key);
  if (kindOf(record) !== "an object") {
    throw invalid(`fields must be a plain object, not ${kindOf(record)}`);
  }
  const entries = Object.entries(record);
  checkLimit("the fields", entries.length, "fieldsPerWrite");
  const fields = entries.map(([field, value]) => [checkName("a field", field), encoder.value(value)] as const);
  checkTotal("the fields and their values", fields.flat());
  const ttlMs = ttlOf(options);
  return fields.length > 0 ? { op: "hSet", key, fields, ttlMs } : undefined;
}

export function hSetNX<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  field: string,
  value: In,
  extra: unknown,
): CommandOf<"hSetNX"> {
  checkNoMore(extra);
  const entry = { key: encoder.plainKey(key), field: checkName("the field", field), value: encoder.value(value) };
  checkTotal("the field and its value", [field, entry.value]);
  return { op: "hSetNX", ...entry };
}

export function hIncrBy<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  field: string,
  amount: number,
  extra: unknown,
): CommandOf<"hIncrBy"> {
  checkNoMore(extra);
  const place = { key: encoder.plainKey(key), field: checkName("the field", field) };
  return { op: "hIncrBy", ...place, amounts: [checkInteger("the amount", amount)] };
}

export function hDel<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  names: Names,
  extra: unknown,
): CommandOf<"hDel"> | undefined {
  checkNoMore(extra);
  encoder.plainKey(key);
  const fields = distinct("field", names);
  checkLimit("the fields", fields.length, "fieldsPerWrite");
  return fields.length > 0 ? { op: "hDel", key, fields } : undefined;
}

export function zAdd<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
  score: number,
  options?: { value?: In },
): CommandOf<"zAdd"> {
  const { value } = checkOptionNames(options, OPTIONS.member);
  return {
    op: "zAdd",
    ...memberOf(encoder, key, member),
    score: checkNumber("the score", score),
    value: value === undefined ? undefined : encoder.value(value, "payloadBytes"),
  };
}

export function zCompareAndSwap<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
  expected: number | undefined,
  next: number | undefined,
  options?: { value?: In },
): CommandOf<"zSwap"> {
  const write = zAdd(encoder, key, member, next === undefined ? 0 : next, options);
  return {
    ...write,
    op: "zSwap",
    expected: expected === undefined ? undefined : checkNumber("the expected score", expected),
    score: next === undefined ? undefined : write.score,
  };
}

export function zIncrBy<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
  amount: number,
  extra: unknown,
): CommandOf<"zIncrBy"> {
  checkNoMore(extra);
  return { op: "zIncrBy", ...memberOf(encoder, key, member), amount: checkNumber("the amount", amount) };
}

export function zRem<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
  extra: unknown,
): CommandOf<"zRem"> {
  checkNoMore(extra);
  return { op: "zRem", ...memberOf(encoder, key, member) };
}

/** The address of one member of a set or sorted set. */
export function memberOf<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  member: string,
): { key: string; member: string } {
  return { key: encoder.plainKey(key), member: checkName("the member", member) };
}

function memberChange<In>(
  encoder: Encoder<unknown, In>,
  key: string,
  names: Names,
): { key: string; members: string[] } | undefined {
  encoder.plainKey(key);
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
