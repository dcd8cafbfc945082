import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import type { Item } from "../layout.js";

/** The names and values of one request's expressions. No user's text is ever part of an expression. */
export class Placeholders {
  readonly #names = new Map<string, string>();
  readonly #values: Item = {};
  #valueCount = 0;

  /** Base 36 keeps the longest write within DynamoDB's 4 KB for an expression. */
  name(attribute: string): string {
    const placeholder = this.#names.get(attribute) ?? `#${this.#names.size.toString(36)}`;
    this.#names.set(attribute, placeholder);
    return placeholder;
  }

  value(value: AttributeValue): string {
    const placeholder = `:${(this.#valueCount++).toString(36)}`;
    this.#values[placeholder] = value;
    return placeholder;
  }

  /** The parts of a request that define the placeholders. DynamoDB refuses empty ones. */
  definitions(): { ExpressionAttributeNames?: Record<string, string>; ExpressionAttributeValues?: Item } {
    const names = Array.from(this.#names, ([attribute, placeholder]) => [placeholder, attribute]);
    return {
      ExpressionAttributeNames: names.length > 0 ? Object.fromEntries(names) : undefined,
      ExpressionAttributeValues: this.#valueCount > 0 ? this.#values : undefined,
    };
  }
}
