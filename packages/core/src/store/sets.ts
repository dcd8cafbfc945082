import type { Expiry } from "../data/options.js";
import { compareText } from "../data/text.js";
import { nothing, same, type View, wasApplied } from "./view.js";
import * as writes from "./writes.js";

type Members = string | readonly string[];

export function sAdd({ session, encoder }: View, key: string, members: Members, options?: Expiry): Promise<void> {
  return session.call("sAdd", key, () => writes.sAdd(encoder, key, members, options), nothing);
}

export function sAddNX({ session, encoder }: View, key: string, member: string, options?: Expiry): Promise<boolean> {
  return session.call("sAddNX", key, () => writes.sAddNX(encoder, key, member, options), wasApplied);
}

export function sRem({ session, encoder }: View, key: string, members: Members, extra: unknown): Promise<void> {
  return session.call("sRem", key, () => writes.sRem(encoder, key, members, extra), nothing);
}

export function sRemXX({ session, encoder }: View, key: string, member: string, extra: unknown): Promise<boolean> {
  return session.call("sRemXX", key, () => writes.sRemXX(encoder, key, member, extra), wasApplied);
}

export function sMembers(view: View, key: string): Promise<string[]> {
  return readMembers(view, "sMembers", key, (members) => members.toSorted(compareText));
}

export function sCard(view: View, key: string): Promise<number> {
  return readMembers(view, "sCard", key, (members) => members.length);
}

export function sIsMember({ session, encoder }: View, key: string, member: string): Promise<boolean> {
  return session.call("sIsMember", key, () => ({ op: "sIsMember", ...writes.memberOf(encoder, key, member) }), same);
}

function readMembers<T>(
  view: View,
  operation: string,
  key: string,
  show: (members: readonly string[]) => T,
): Promise<T> {
  return view.session.call(operation, key, () => ({ op: "sMembers", key: view.encoder.plainKey(key) }), show);
}
