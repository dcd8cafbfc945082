import type { Stored } from "@polykv/core";
import { VERSION } from "./format.js";
import type { Item } from "./item.js";
import { LineError, readLines } from "./lines.js";
import { checkItem } from "./write.js";

type Json = Record<string, unknown>;

/** The items of an export, or of several joined end to end. Throws at the first line that is wrong. */
export async function* readExport(input: AsyncIterable<Buffer>): AsyncGenerator<Item> {
  let state: "before" | "inside" | "after" = "before";
  let last = 1;
  for await (const [number, text] of readLines(input)) {
    // trim() takes a byte-order mark, too.
    const line = text.trim();
    if (line === "") continue;
    last = number;
    let item: Item | undefined;
    try {
      const data = parseObject(line);
      if (data.polykv === "export") {
        if (state === "inside")
          throw new Error("a new export starts before the last one has ended, so that one is cut off");
        if (data.version !== VERSION)
          throw new Error(`this polykv reads export format ${VERSION}, and the file has another; upgrade polykv`);
        state = "inside";
      } else if (state === "before") {
        throw new Error(`it is not the start of a polykv export, which is {"polykv":"export","version":${VERSION}}`);
      } else if (data.polykv === "end") {
        state = "after";
      } else {
        item = toItem(data);
        await checkItem(item);
      }
    } catch (error) {
      throw new LineError(number, (error as Error).message);
    }
    if (item) yield item;
  }
  if (state === "before") throw new LineError(1, "the file is empty");
  if (state === "inside")
    throw new LineError(last, 'the file is cut off after this line: its last line should be {"polykv":"end"}');
}

function parseObject(line: string): Json {
  try {
    return asObject("a line", JSON.parse(line));
  } catch {
    // The parser's own message quotes the data.
    throw new Error("it is not a JSON object, or is cut off");
  }
}

/** Checks the shape. Whether the store would take it is for `checkItem`. */
function toItem(data: Json): Item {
  const item = { key: asString("key", data.key), ...contentOf(data) } as Item;
  if (data.expiresAt !== undefined && !Number.isSafeInteger(data.expiresAt))
    throw new Error("expiresAt must be whole milliseconds since 1970");
  const whole = item.type === "member" ? item : { ...item, expiresAt: data.expiresAt as number | undefined };
  const unknown = Object.keys(data).find((name) => !Object.hasOwn(whole, name));
  if (unknown !== undefined) throw new Error(`a ${item.type} has no property ${JSON.stringify(unknown.slice(0, 40))}`);
  return whole;
}

function contentOf(data: Json): object {
  const { type } = data;
  switch (type) {
    case "value":
      return { type, value: asStored(data.value) };
    case "entry":
      return { type, name: asString("name", data.name), value: asStored(data.value) };
    case "set":
      if (!Array.isArray(data.members) || data.members.length === 0)
        throw new Error("members must be an array that is not empty");
      return { type, members: data.members.map((member) => asString("a member", member)) };
    case "hash": {
      const fields = Object.entries(asObject("fields", data.fields));
      if (fields.length === 0) throw new Error("fields must not be empty");
      return { type, fields: Object.fromEntries(fields.map(([field, value]) => [field, asStored(value)])) };
    }
    case "member": {
      const score = data.score === "Infinity" || data.score === "-Infinity" ? Number(data.score) : data.score;
      return {
        type,
        member: asString("member", data.member),
        score,
        value: data.value === undefined ? undefined : asStored(data.value),
      };
    }
    default:
      throw new Error("type must be value, set, hash, member or entry");
  }
}

function asObject(what: string, value: unknown): Json {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Json;
  throw new Error(`${what} must be an object`);
}

function asString(what: string, value: unknown): string {
  if (typeof value === "string") return value;
  throw new Error(`${what} must be a string`);
}

function asStored(value: unknown): Stored {
  if (typeof value === "string") return value;
  const { base64 } = (value ?? {}) as Json;
  // Buffer skips what is not base64, so the text must come back the same.
  const bytes = typeof base64 === "string" ? Buffer.from(base64, "base64") : undefined;
  if (bytes && bytes.toString("base64") === base64) return bytes;
  throw new Error('a value must be a string, or {"base64":"…"} with valid base64');
}
