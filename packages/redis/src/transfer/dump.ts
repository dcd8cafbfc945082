import { isUtf8 } from "node:buffer";
import { limits, type Stored } from "@polykv/core";
import { chunks, fromBytes } from "@polykv/core/backend";
import { foreignPiece, type Item, listName, type Piece, type Place, pastLimit } from "@polykv/core/internal";
import { type Operation, scripted } from "../commands/operation.js";
import { list, pairs, toScore, toValue } from "../commands/replies.js";
import type { Layout } from "../layout.js";
import { Library } from "../lua/script.js";
import type { Arg } from "../transport/connection.js";

/** A stored string, or its length where it is too long to carry. */
type Text = Buffer | number;
type Contents = Omit<Piece, "key" | "next">;

/** Reads places until about `room` bytes are full. Its result is the pieces of those that it reached. */
export function dump(places: readonly Place[], room: number, layout: Layout): Operation {
  const keys: Arg[] = [];
  const longest = Math.max(limits.recordBytes, ...places.map((place) => place.longest ?? 0));
  const args = [String(room), String(longest)];
  for (const { key, space, cursor = "", byScore } of places) {
    if (space === "record") keys.push(layout.record(key));
    else if (space === "sortedSet") keys.push(...layout.sortedSet(key));
    else keys.push(...layout.partition(key).slice(0, 2));
    args.push(space, cursor, byScore ? "ranked" : "");
  }
  const read = (replies: unknown): Piece[] =>
    list(replies).map((reply, index) => toPiece(places[index] as Place, list(reply)));
  return scripted("dump", keys, args, read, Library.transfer);
}

function toPiece(place: Place, reply: readonly unknown[]): Piece {
  const { key } = place;
  const [held, expiry, cursor, remark] = reply;
  if (remark && String(remark) === "gone") return { key, items: [], hasChanged: true };
  const contents = contentsOf(key, String(held), toExpiry(expiry), reply.slice(4));
  const piece: Piece = {
    key,
    ...contents,
    next: cursor && !contents.refusal ? { ...place, cursor: String(cursor) } : undefined,
  };
  if (!remark) return piece;
  return String(remark) === "changed"
    ? { ...piece, hasChanged: true }
    : { ...piece, lostExpiry: "some of its fields expire, and polykv's cannot" };
}

function contentsOf(key: string, held: string, expiresAt: number | undefined, data: readonly unknown[]): Contents {
  switch (held) {
    case "none":
      return { items: [] };
    case "string":
      if (typeof data[0] === "number") return { type: "value", items: [], refusal: tooLong("the value", data[0]) };
      return { type: "value", items: [{ type: "value", key, value: fromBytes(data[0] as Buffer), expiresAt }] };
    case "set": {
      const refusal = data.map((member) => faultOf("a member", member as Text)).find(Boolean);
      return {
        type: "set",
        items: refusal ? [] : [{ type: "set", key, members: data.map(String), expiresAt }],
        refusal,
      };
    }
    case "hash":
      return toHash(key, expiresAt, pairs(data) as [Text, Text][]);
    case "sortedSet":
      return data.length > 0 ? toMembers(key, data) : { items: [] };
    case "zset": {
      const lostExpiry = expiresAt === undefined ? undefined : "it expires, and polykv's sorted sets cannot";
      return { ...toMembers(key, data), native: { type: "zset", expiresAt }, lostExpiry };
    }
    case "partition": {
      const items = chunks(data, 3).map(([name, value, deadline]): Item => {
        return {
          type: "entry",
          key,
          name: String(name),
          value: toValue(value) as Stored,
          expiresAt: toExpiry(deadline),
        };
      });
      return items.length > 0 ? { type: "partition", items } : { items };
    }
    case "list":
      return toList(key, expiresAt, data);
    default:
      return foreignPiece(key, `a Redis ${held}`);
  }
}

function toHash(key: string, expiresAt: number | undefined, stored: readonly [Text, Text][]): Contents {
  const fields: [string, Stored][] = [];
  for (const [field, value] of stored) {
    const refusal = typeof value === "number" ? tooLong("a field's value", value) : faultOf("a field", field);
    if (refusal) return { type: "hash", items: [], refusal };
    fields.push([String(field), fromBytes(value as Buffer)]);
  }
  return { type: "hash", items: [{ type: "hash", key, fields, expiresAt }] };
}

function toMembers(key: string, data: readonly unknown[]): Contents {
  const items: Item[] = [];
  const omissions: string[] = [];
  for (const [member, score, value] of chunks(data, 3)) {
    const fault = faultOf("a member", member as Text);
    if (fault) omissions.push(fault);
    else items.push({ type: "member", key, member: String(member), score: toScore(score), value: toValue(value) });
  }
  return { type: "sortedSet", items, omissions };
}

function toList(key: string, expiresAt: number | undefined, data: readonly unknown[]): Contents {
  const [first, length] = data as [number, number];
  const items: Item[] = [];
  const omissions: string[] = [];
  for (const [offset, element] of (data.slice(2) as Text[]).entries()) {
    const index = first + offset;
    if (typeof element === "number") omissions.push(tooLong(`the element at index ${index}`, element));
    else items.push({ type: "entry", key, name: listName(index), value: fromBytes(element), expiresAt });
  }
  return { type: "partition", native: { type: "list", length, expiresAt }, items, omissions };
}

/** Why a member or field cannot be read. */
function faultOf(what: string, name: Text): string | undefined {
  if (typeof name === "number") return pastLimit(what, name, "nameBytes").message;
  return isUtf8(name) ? undefined : `${what} is not UTF-8 text`;
}

function tooLong(what: string, bytes: number): string {
  return pastLimit(what, bytes, "recordBytes").message;
}

function toExpiry(reply: unknown): number | undefined {
  return (reply as number) < 0 ? undefined : (reply as number);
}
