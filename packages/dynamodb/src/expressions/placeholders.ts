import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import type { Item } from "../layout.js";

/** The placeholders spelt so far. A string that has been a property's name before is much quicker as one again. */
const SPELT = { "#": [] as string[], ":": [] as string[] };

/** Base 36 keeps the longest write within DynamoDB's 4 KB for an expression. */
function spell(sign: keyof typeof SPELT, number: number): string {
  SPELT[sign][number] ??= sign + number.toString(36);
  return SPELT[sign][number];
}

/** The names and values of one request's expressions. No user's text is ever part of an expression. */
export class Placeholders {
  /** Undefined while there are none, as DynamoDB refuses an empty map. So is `values`. */
  names: Record<string, string> | undefined;
  values: Item | undefined;
  readonly #byAttribute = new Map<string, string>();
  #valueCount = 0;

  name(attribute: string): string {
    const known = this.#byAttribute.get(attribute);
    if (known) return known;
    const placeholder = spell("#", this.#byAttribute.size);
    this.#byAttribute.set(attribute, placeholder);
    this.names ??= {};
    this.names[placeholder] = attribute;
    return placeholder;
  }

  value(value: AttributeValue): string {
    const placeholder = spell(":", this.#valueCount++);
    this.values ??= {};
    this.values[placeholder] = value;
    return placeholder;
  }
}
