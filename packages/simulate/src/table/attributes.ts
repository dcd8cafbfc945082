// The four types of attribute that the adapter stores: text, whole numbers, bytes, and sets of text.

import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import { byteSize, compareText } from "@polykv/core/backend";
import { invalidRequest, notUnderstood } from "../errors.js";

/** In the one spelling that DynamoDB gives back. */
const WHOLE_NUMBER = /^(0|-?[1-9]\d{0,37})$/;

/** Requires an attribute that DynamoDB accepts. */
export function checkAttribute(attribute: AttributeValue): void {
  const { S, N, B, SS } = attribute;
  if (Object.keys(attribute).length !== 1) throw invalidRequest("An attribute must have exactly one type");
  if (SS) {
    if (SS.length === 0 || new Set(SS).size < SS.length) throw invalidRequest("A set is empty, or has duplicates");
  } else if (N !== undefined) {
    if (!WHOLE_NUMBER.test(N)) throw notUnderstood("a number that is not a plain integer");
  } else if (typeof S !== "string" && !ArrayBuffer.isView(B)) {
    throw notUnderstood(`an attribute of type ${Object.keys(attribute)}`);
  }
}

export function attributeBytes({ S, N, B, SS }: AttributeValue): number {
  if (S !== undefined) return byteSize(S);
  if (N !== undefined) return numberBytes(N);
  return B?.byteLength ?? (SS as string[]).reduce((sum, member) => sum + byteSize(member), 0);
}

/** A byte for the exponent, one for a minus sign, and one for each pair of digits up to the trailing zeros. */
function numberBytes(number: string): number {
  const sign = number.startsWith("-") ? 1 : 0;
  let end = number.length;
  while (end - sign >= 2 && number.endsWith("00", end)) end -= 2;
  return number === "0" ? 1 : 1 + sign + Math.ceil((end - sign) / 2);
}

/** Negative if `a` comes first. It is NaN, so that no comparison holds, for a missing attribute or unlike types. */
export function compareAttributes(a: AttributeValue | undefined, b: AttributeValue): number {
  if (b.SS) throw notUnderstood("a comparison with a set");
  if (a?.N !== undefined && b.N !== undefined) return compareNumbers(a.N, b.N);
  if (a?.S !== undefined && b.S !== undefined) return a.S === b.S ? 0 : compareText(a.S, b.S);
  return a?.B && b.B ? Buffer.compare(a.B, b.B) : Number.NaN;
}

function compareNumbers(a: string, b: string): number {
  // Rounding keeps the order of numbers that it does not make equal.
  return a === b ? 0 : Number(a) - Number(b) || Number(BigInt(a) - BigInt(b));
}

export function addNumbers(a: AttributeValue, b: AttributeValue): AttributeValue {
  if (a.N === undefined || b.N === undefined) throw wrongOperand();
  const N = String(BigInt(a.N) + BigInt(b.N));
  if (!WHOLE_NUMBER.test(N)) throw invalidRequest("A number has more than 38 digits");
  return { N };
}

export function membersOf({ SS }: AttributeValue): string[] {
  if (!SS) throw wrongOperand();
  return SS;
}

function wrongOperand(): Error {
  return invalidRequest("An operand in the update expression has the wrong type");
}
