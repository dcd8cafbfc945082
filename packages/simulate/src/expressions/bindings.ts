import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import { invalidRequest } from "../errors.js";
import { checkAttribute } from "../table/attributes.js";
import type { Item } from "../table/schema.js";
import type { Parsed } from "./parser.js";

/** The parts of a request that define its placeholders. */
export interface Definitions {
  readonly ExpressionAttributeNames?: Record<string, string> | undefined;
  readonly ExpressionAttributeValues?: Item | undefined;
}

/** What a request's placeholders stand for. */
export class Bindings {
  readonly #names: Record<string, string> | undefined;
  readonly #values: Item | undefined;

  /** The request must define exactly the placeholders that its expressions use. */
  constructor(request: Definitions, expressions: readonly (Parsed<unknown> | undefined)[]) {
    this.#names = request.ExpressionAttributeNames;
    this.#values = request.ExpressionAttributeValues;
    checkUse(this.#names, expressions, "names");
    checkUse(this.#values, expressions, "values");
    for (const placeholder in this.#values) checkAttribute(this.value(placeholder));
  }

  name(placeholder: string): string {
    return this.#names?.[placeholder] as string;
  }

  value(placeholder: string): AttributeValue {
    return this.#values?.[placeholder] as AttributeValue;
  }

  /** The attributes that these placeholders name, which must all differ. */
  distinctNames(placeholders: readonly string[]): string[] {
    const names = placeholders.map((placeholder) => this.name(placeholder));
    if (new Set(names).size < names.length) throw invalidRequest("An expression names one attribute twice");
    return names;
  }
}

function checkUse(
  defined: Record<string, unknown> | undefined,
  expressions: readonly (Parsed<unknown> | undefined)[],
  kind: "names" | "values",
): void {
  for (const expression of expressions) {
    for (const placeholder of expression?.[kind] ?? []) {
      if (!defined?.[placeholder]) throw invalidRequest(`The placeholder ${placeholder} is not defined`);
    }
  }
  if (!defined) return;
  const placeholders = Object.keys(defined);
  if (placeholders.length === 0) throw invalidRequest(`The expression attribute ${kind} are empty`);
  const unused = placeholders.find((placeholder) => !expressions.some((each) => each?.[kind].has(placeholder)));
  if (unused) throw invalidRequest(`The placeholder ${unused} is not used`);
}
