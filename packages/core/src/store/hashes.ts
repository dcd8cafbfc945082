import { checkArray, checkName } from "../data/checks.js";
import type { Expiry } from "../data/options.js";
import type { Stored } from "../data/stored.js";
import { compareText } from "../data/text.js";
import { nothing, total, type View, wasApplied } from "./view.js";
import * as writes from "./writes.js";

type Fields = readonly (readonly [string, Stored])[];

export function hSet<In>(
  { session, encoder }: View<unknown, In>,
  key: string,
  fields: Readonly<Record<string, In>>,
  options?: Expiry,
): Promise<void> {
  return session.call("hSet", key, () => writes.hSet(encoder, key, fields, options), nothing);
}

export function hSetNX<In>(
  view: View<unknown, In>,
  key: string,
  field: string,
  value: In,
  extra: unknown,
): Promise<boolean> {
  return view.session.call("hSetNX", key, () => writes.hSetNX(view.encoder, key, field, value, extra), wasApplied);
}

export function hIncrBy(view: View, key: string, field: string, amount: number, extra: unknown): Promise<number> {
  return view.session.call("hIncrBy", key, () => writes.hIncrBy(view.encoder, key, field, amount, extra), total);
}

export function hDel(view: View, key: string, fields: string | readonly string[], extra: unknown): Promise<void> {
  return view.session.call("hDel", key, () => writes.hDel(view.encoder, key, fields, extra), nothing);
}

export function hGet<Out>({ session, encoder }: View<Out>, key: string, field: string): Promise<Out | undefined> {
  return session.call(
    "hGet",
    key,
    () => ({ op: "hGet", key: encoder.plainKey(key), field: checkName("the field", field) }),
    encoder.found,
  );
}

export function hGetMany<Out>(
  { session, encoder }: View<Out>,
  key: string,
  fields: readonly string[],
): Promise<(Out | undefined)[]> {
  let asked: string[];
  return session.call(
    "hGetMany",
    key,
    () => {
      encoder.plainKey(key);
      asked = Array.from(checkArray("fields", fields), (field) => checkName("a field", field));
      return asked.length > 0 ? ({ op: "hGetAll", key } as const) : undefined;
    },
    (all: Fields = []) => {
      const values = new Map(all);
      return asked.map((field) => encoder.found(values.get(field)));
    },
  );
}

export function hGetAll<Out>(view: View<Out>, key: string): Promise<Record<string, Out>> {
  return readFields(view, "hGetAll", key, (fields) => {
    const sorted = fields.toSorted(([a], [b]) => compareText(a, b));
    return Object.fromEntries(sorted.map(([field, value]) => [field, view.encoder.decode(value)]));
  });
}

export function hLen(view: View, key: string): Promise<number> {
  return readFields(view, "hLen", key, (fields) => fields.length);
}

function readFields<T>(view: View, operation: string, key: string, show: (fields: Fields) => T): Promise<T> {
  return view.session.call(operation, key, () => ({ op: "hGetAll", key: view.encoder.plainKey(key) }), show);
}
