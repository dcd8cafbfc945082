import type { StandardSchemaV1 } from "@standard-schema/spec";
import { kindOf } from "../data/checks.js";
import { invalid, KvError } from "../data/errors.js";
import type { Stored } from "../data/stored.js";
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
  const decode = (stored: Stored): T => {
    const value = parse(text.decode(stored));
    return schema ? validate(schema, value) : (value as T);
  };
  return {
    encode(value: T): Stored {
      const encoded = stringify(value);
      // What is stored must be readable, and a schema's defaults and transforms must apply only once.
      if (schema) decode(encoded);
      return encoded;
    },
    decode,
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
  // JSON turns NaN into null, a Map into {} and bytes into {"0":…}. The slow search runs only where that may have happened.
  if (/null|\{\}|\{"0":/.test(encoded)) JSON.stringify(value, refuseLoss);
  return encoded;
}

function refuseLoss(this: Record<string, unknown>, name: string, value: unknown): unknown {
  const becomesNull =
    (typeof value === "number" && !Number.isFinite(value)) || (value === null && this[name] instanceof Date);
  if (becomesNull || kindOf(value).includes("of type"))
    throw invalid(`JSON would lose ${kindOf(this[name])}; convert it to plain data first`);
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
