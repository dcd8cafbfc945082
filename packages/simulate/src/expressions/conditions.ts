// Conditions, filters and key conditions, as far as the adapter prints them.

import { invalidRequest } from "../errors.js";
import { compareAttributes } from "../table/attributes.js";
import type { Item } from "../table/schema.js";
import type { Bindings } from "./bindings.js";
import { type Parsed, parserOf, type Tokens } from "./parser.js";

const COMPARATORS = ["=", "<", "<=", ">", ">="] as const;

/** `name`, `value` and `high` are placeholders. */
export type Condition =
  | { readonly is: "AND" | "OR"; readonly parts: readonly Condition[] }
  | { readonly is: "NOT" | "()"; readonly parts: readonly [Condition] }
  | { readonly is: "attribute_exists" | "attribute_not_exists"; readonly name: string }
  | {
      readonly is: (typeof COMPARATORS)[number] | "contains" | "begins_with";
      readonly name: string;
      readonly value: string;
    }
  | { readonly is: "BETWEEN"; readonly name: string; readonly value: string; readonly high: string };

export const parseCondition: (text: string) => Parsed<Condition> = parserOf(disjunction);

function disjunction(tokens: Tokens): Condition {
  return joined(tokens, "OR", () => joined(tokens, "AND", () => operand(tokens)));
}

function joined(tokens: Tokens, is: "AND" | "OR", parse: () => Condition): Condition {
  const parts = [parse()];
  while (tokens.takesOperator(is)) parts.push(parse());
  return parts.length === 1 ? (parts[0] as Condition) : { is, parts };
}

function operand(tokens: Tokens): Condition {
  return tokens.takesOperator("NOT") ? { is: "NOT", parts: [primary(tokens)] } : primary(tokens);
}

function primary(tokens: Tokens): Condition {
  if (!tokens.takes("(")) return call(tokens) ?? comparison(tokens);
  const inner = disjunction(tokens);
  tokens.expect(")");
  if (inner.is === "()") throw invalidRequest("An expression has redundant parentheses");
  return { is: "()", parts: [inner] };
}

function call(tokens: Tokens): Condition | undefined {
  const functions = ["attribute_exists", "attribute_not_exists", "contains", "begins_with"] as const;
  const is = functions.find((word) => tokens.takesOperator(word));
  if (!is) return undefined;
  tokens.expect("(");
  const name = tokens.name();
  const hasValue = is === "contains" || is === "begins_with";
  if (hasValue) tokens.expect(",");
  const condition = hasValue ? { is, name, value: tokens.value() } : { is, name };
  tokens.expect(")");
  return condition;
}

function comparison(tokens: Tokens): Condition {
  const name = tokens.name();
  if (!tokens.takesOperator("BETWEEN")) {
    const is = COMPARATORS.find((word) => tokens.takesOperator(word)) ?? tokens.fail();
    return { is, name, value: tokens.value() };
  }
  const value = tokens.value();
  tokens.expect("AND");
  return { is: "BETWEEN", name, value, high: tokens.value() };
}

/** Refuses a BETWEEN whose bounds are reversed or unlike, whether or not it would be reached. */
export function checkBounds(condition: Condition, bindings: Bindings): void {
  if (condition.is === "BETWEEN") {
    const order = compareAttributes(bindings.value(condition.value), bindings.value(condition.high));
    if (!(order <= 0)) throw invalidRequest("BETWEEN needs two bounds of one type, the lower first");
  } else if ("parts" in condition) {
    for (const part of condition.parts) checkBounds(part, bindings);
  }
}

export function holds(condition: Condition, item: Item | undefined, bindings: Bindings): boolean {
  switch (condition.is) {
    case "AND":
    case "()":
      return condition.parts.every((part) => holds(part, item, bindings));
    case "OR":
      return condition.parts.some((part) => holds(part, item, bindings));
    case "NOT":
      return !holds(condition.parts[0], item, bindings);
    case "attribute_exists":
      return item?.[bindings.name(condition.name)] !== undefined;
    case "attribute_not_exists":
      return item?.[bindings.name(condition.name)] === undefined;
  }
  const attribute = item?.[bindings.name(condition.name)];
  const value = bindings.value(condition.value);
  switch (condition.is) {
    case "contains":
      return value.S !== undefined && ((attribute?.SS ?? attribute?.S)?.includes(value.S) ?? false);
    case "begins_with":
      return value.S !== undefined && (attribute?.S?.startsWith(value.S) ?? false);
    case "BETWEEN":
      return (
        compareAttributes(attribute, value) >= 0 && compareAttributes(attribute, bindings.value(condition.high)) <= 0
      );
    case "=":
      return compareAttributes(attribute, value) === 0;
    case "<":
      return compareAttributes(attribute, value) < 0;
    case "<=":
      return compareAttributes(attribute, value) <= 0;
    case ">":
      return compareAttributes(attribute, value) > 0;
    case ">=":
      return compareAttributes(attribute, value) >= 0;
  }
}
