import type { limits, Stored } from "@polykv/core";
import { byteSize, checkText, compareText } from "@polykv/core/backend";
import { checkName, checkSize, type Item, invalid } from "@polykv/core/internal";

/** Follows a list's last entry. Whatever an earlier, longer copy of the list left behind it has to go. */
export interface ListEnd {
  readonly type: "listEnd";
  readonly key: string;
  readonly length: number;
  readonly expiresAt?: number | undefined;
}

/** One line of an export. */
export type Line = Item | ListEnd;

/** Throws if the line is past what polykv stores. A set or hash may have grown past what one write adds. */
export function checkLine(line: Line): void {
  checkKey(line.key);
  if (line.type === "set") for (const member of line.members) checkName("a member", member);
  if (line.type === "hash") {
    for (const [field, value] of line.fields) {
      checkName("a field", field);
      checkValue("a field's value", value);
    }
  }
  if (line.type === "member") checkName("a member", line.member);
  if (line.type === "entry") checkName("the name", line.name);
  if ("value" in line && line.value !== undefined)
    checkValue("the value", line.value, line.type === "member" ? "payloadBytes" : undefined);
}

/** Throws unless a Store would take the key. */
export function checkKey(key: string): void {
  if (checkText("the key", key) === "") throw invalid("the key is empty");
  checkSize("the key", key, "keyBytes");
}

/** The bytes of an item's key, names and values. A score counts as eight. */
export function bytesOf(item: Item): number {
  const key = byteSize(item.key);
  switch (item.type) {
    case "value":
      return key + byteSize(item.value);
    case "set":
      return item.members.reduce((sum, member) => sum + byteSize(member), key);
    case "hash":
      return item.fields.reduce((sum, [field, value]) => sum + byteSize(field) + byteSize(value), key);
    case "member":
      return key + byteSize(item.member) + 8 + byteSize(item.value);
    case "entry":
      return key + byteSize(item.name) + byteSize(item.value);
  }
}

/** The same, with a set's members or a hash's fields in order. */
export function sorted<T extends Line>(line: T): T {
  if (line.type === "set") return { ...line, members: line.members.toSorted(compareText) };
  return line.type === "hash" ? { ...line, fields: line.fields.toSorted(([a], [b]) => compareText(a, b)) } : line;
}

function checkValue(what: string, value: Stored, limit: keyof typeof limits = "recordBytes"): void {
  checkSize(what, typeof value === "string" ? checkText(what, value) : value, limit);
}
