import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Stored } from "../data/stored.js";
import { invalid, KvError } from "../errors.js";
import { kindOf } from "../input/checks.js";
import type { Codec } from "./codec.js";
import { text } from "./text.js";

/**
 * Stores values as JSON. With a Standard Schema (zod, valibot, arktype), the type is inferred, and
 * writes and reads that do not fit it throw INVALID_VALUE.
 */
export function json<T = unknown>(schema?: StandardSchemaV1<unknown, T>): Codec<T> {
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    throw invalid("json: the schema must be a Standard Schema, as zod, valibot and arktype make");
  }
  const checked = (value: unknown): T => (schema ? validate(schema, value) : (value as T));
  return {
    encode: (value: T): Stored => stringify(checked(value)),
    decode: (stored: Stored): T => checked(parse(text.decode(stored))),
  };
}

function stringify(value: unknown): string {
  let encoded: string | undefined;
  try {
    encoded = JSON.stringify(value);
  } catch (cause) {
    throw new KvError("INVALID_ARGUMENT", "JSON cannot hold this value; remove its cycles and bigints", { cause });
  }
  if (encoded === undefined) throw invalid(`JSON cannot hold ${kindOf(value)}; store null, or delete the key`);
  // JSON turns NaN into null and a Map into {}. The slow search runs only where that may have happened.
  if (encoded.includes("null") || encoded.includes("{}")) JSON.stringify(value, refuseLoss);
  return encoded;
}

function refuseLoss(_name: string, value: unknown): unknown {
  if ((typeof value === "number" && !Number.isFinite(value)) || value instanceof Map || value instanceof Set) {
    throw invalid(`JSON would lose ${kindOf(value)}; convert it to plain data first`);
  }
  return value;
}

function parse(source: string): unknown {
  try {
    return JSON.parse(source);
  } catch {
    // No cause: a SyntaxError quotes the value.
    throw new KvError("INVALID_VALUE", "the stored value is not JSON; read it with the codec that wrote it");
  }
}

function validate<T>(schema: StandardSchemaV1<unknown, T>, value: unknown): T {
  const result = schema["~standard"].validate(value);
  if (result instanceof Promise) {
    result.catch(() => {});
    throw invalid("the schema validates asynchronously; give json() a synchronous one");
  }
  if (!result.issues) return result.value;
  // Some libraries quote the value in their messages, so only the path is repeated here.
  const path = result.issues[0]?.path?.map((part) => String(typeof part === "object" ? part.key : part)).join(".");
  const message = `the value does not fit the schema${path ? ` at ${path}` : ""}; error.cause lists the issues`;
  throw new KvError("INVALID_VALUE", message, { cause: result.issues });
}
