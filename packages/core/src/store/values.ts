import { checkFunction } from "../data/checks.js";
import { keepableTtlOf } from "../data/expiry.js";
import type { Key } from "../data/key.js";
import { checkNoMore, OPTIONS } from "../data/option-names.js";
import type { Expiry, KeepableExpiry } from "../data/options.js";
import { attemptsOf, contendForValue } from "./session/contention.js";
import { nothing, type View, wasApplied } from "./view.js";
import * as writes from "./writes.js";

export function get<Out>({ session, encoder }: View<Out>, key: Key): Promise<Out | undefined> {
  return session.call("get", key, () => ({ op: "get", key: encoder.key(key) }), encoder.found);
}

export function set<In>({ session, encoder }: View<unknown, In>, key: Key, value: In, options?: Expiry): Promise<void> {
  return session.call("set", key, () => writes.set(encoder, key, value, options), nothing);
}

export function setNX<In>(view: View<unknown, In>, key: Key, value: In, options?: Expiry): Promise<boolean> {
  return view.session.call("setNX", key, () => writes.setNX(view.encoder, key, value, options), wasApplied);
}

export function setXX<In>(view: View<unknown, In>, key: Key, value: In, options?: KeepableExpiry): Promise<boolean> {
  return view.session.call("setXX", key, () => writes.setXX(view.encoder, key, value, options), wasApplied);
}

export function compareAndSwap<Out, In>(
  { session, encoder }: View<Out, In>,
  key: Key,
  expected: In | undefined,
  next: In | undefined,
  options?: KeepableExpiry,
): Promise<{ ok: true } | { ok: false; current: Out | undefined }> {
  return session.call(
    "compareAndSwap",
    key,
    () => writes.compareAndSwap(encoder, key, expected, next, options),
    (verdict) => (verdict.ok ? { ok: true } : { ok: false, current: encoder.found(verdict.current) }),
  );
}

export function getAndDelete<Out>({ session, encoder }: View<Out>, key: Key, extra: unknown): Promise<Out | undefined> {
  return session.call(
    "getAndDelete",
    key,
    () => {
      checkNoMore(extra);
      return { op: "getAndDelete", key: encoder.key(key) };
    },
    (stored) => encoder.removed(stored, () => encoder.found(stored)),
  );
}

export function update<Out, In>(
  { session, encoder }: View<Out, In>,
  given: Key,
  transform: (current: Out | undefined) => In | undefined | Promise<In | undefined>,
  options?: KeepableExpiry & { attempts?: number },
): Promise<Out | undefined> {
  return session.task("update", given, () => {
    const key = encoder.key(given);
    const ttlMs = keepableTtlOf(options, OPTIONS.update) ?? "keep";
    const attempts = attemptsOf(options);
    checkFunction("transform", transform);
    return (channel) =>
      contendForValue(channel, key, attempts, async (current) => {
        const next = await transform(channel.guard(() => encoder.found(current)));
        const value = channel.guard(() => encoder.optional(next));
        // Decoded before the write, so that a codec's error never follows an applied write.
        return { value, ttlMs, result: channel.guard(() => encoder.found(value ?? current)) };
      });
  });
}
