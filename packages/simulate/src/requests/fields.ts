import { notUnderstood, serviceError } from "../errors.js";

const MOST_WIRE_BYTES = 16 * 2 ** 20;

/** The fields that a part of a request may have. A list holds the only values that one may take. */
export type Fields = Readonly<Record<string, true | readonly string[]>>;

export const BILLED: Fields = { ReturnConsumedCapacity: ["NONE", "TOTAL"] };
export const PLACEHOLDERS: Fields = { ExpressionAttributeNames: true, ExpressionAttributeValues: true };

/** Refuses what it would otherwise ignore. */
export function checkFields(request: object, fields: Fields): void {
  for (const name in request) {
    const value = (request as Record<string, string | undefined>)[name];
    if (value === undefined || fields[name] === true) continue;
    if (!fields[name]) throw notUnderstood(`the field ${name}`);
    if (!fields[name].includes(value)) throw notUnderstood(`${name}: ${value}`);
  }
}

/** Refuses a request that is too long as JSON. `bytes` is the size of its items, which most often rules that out. */
export function checkWireSize(request: object, bytes: number): void {
  // A control character takes six bytes, and punctuation takes some more.
  if (bytes * 16 < MOST_WIRE_BYTES) return;
  const json = JSON.stringify(request, (_name, value) =>
    ArrayBuffer.isView(value?.B) ? { B: Buffer.from(value.B).toString("base64") } : value,
  );
  if (Buffer.byteLength(json) > MOST_WIRE_BYTES) throw serviceError("Unknown", "The request is past 16 MB", {}, 413);
}
