import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import type { Placeholders } from "./placeholders.js";

/** A condition, written out only when it is used: DynamoDB refuses a placeholder that nothing uses. */
export type Condition = (placeholders: Placeholders) => string;

export function has(attribute: string): Condition {
  return (p) => `attribute_exists(${p.name(attribute)})`;
}

export function lacks(attribute: string): Condition {
  return (p) => `attribute_not_exists(${p.name(attribute)})`;
}

export function compare(attribute: string, operator: "=" | ">" | ">=" | "<" | "<=", value: AttributeValue): Condition {
  return (p) => `${p.name(attribute)} ${operator} ${p.value(value)}`;
}

/** False for an attribute that is missing or of another type. */
export function between(attribute: string, low: AttributeValue, high: AttributeValue): Condition {
  return (p) => `${p.name(attribute)} BETWEEN ${p.value(low)} AND ${p.value(high)}`;
}

/** Whether a set has this member. */
export function contains(attribute: string, member: string): Condition {
  return (p) => `contains(${p.name(attribute)}, ${p.value({ S: member })})`;
}

export function startsWith(attribute: string, prefix: string): Condition {
  return (p) => `begins_with(${p.name(attribute)}, ${p.value({ S: prefix })})`;
}

export function all(first: Condition, ...others: (Condition | undefined)[]): Condition {
  return join(" AND ", first, others);
}

export function any(first: Condition, ...others: (Condition | undefined)[]): Condition {
  return join(" OR ", first, others);
}

export function not(condition: Condition): Condition {
  return (p) => `NOT ${condition(p)}`;
}

function join(operator: string, first: Condition, others: (Condition | undefined)[]): Condition {
  const parts = [first, ...others.filter((part) => part !== undefined)];
  // Doubled parentheses are an error, so a lone part gets none.
  return parts.length === 1 ? first : (p) => `(${parts.map((part) => part(p)).join(operator)})`;
}
