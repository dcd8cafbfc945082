// Update expressions, as far as the adapter prints them.

import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import { invalidRequest } from "../errors.js";
import { addNumbers, membersOf } from "../table/attributes.js";
import type { Item } from "../table/schema.js";
import type { Bindings } from "./bindings.js";
import { type Parsed, parserOf, type Tokens } from "./parser.js";

const VERBS = ["SET", "REMOVE", "ADD", "DELETE"] as const;

/** What an update does to one attribute. All strings but the verb are placeholders. */
type Edit = { readonly name: string } & (
  | { readonly verb: "REMOVE" }
  | { readonly verb: "ADD" | "DELETE"; readonly value: string }
  | {
      readonly verb: "SET";
      readonly value: string;
      /** The attribute whose old value is taken in place of `value`, if it exists. */
      readonly preferred: string | undefined;
      readonly plus: string | undefined;
    }
);

export const parseUpdate: (text: string) => Parsed<Edit[]> = parserOf((tokens) => {
  const edits: Edit[] = [];
  do {
    const verb = VERBS.find((word) => tokens.takes(word)) ?? tokens.fail();
    if (edits.some((edit) => edit.verb === verb)) throw invalidRequest(`An update has ${verb} twice`);
    edits.push(...tokens.list(() => edit(tokens, verb)));
  } while (tokens.next !== undefined);
  return edits;
});

function edit(tokens: Tokens, verb: Edit["verb"]): Edit {
  const name = tokens.name();
  if (verb === "REMOVE") return { verb, name };
  if (verb !== "SET") return { verb, name, value: tokens.value() };
  tokens.expect("=");
  let preferred: string | undefined;
  if (tokens.takesOperator("if_not_exists")) {
    tokens.expect("(");
    preferred = tokens.name();
    tokens.expect(",");
  }
  const value = tokens.value();
  if (preferred) tokens.expect(")");
  return { verb, name, value, preferred, plus: tokens.takesOperator("+") ? tokens.value() : undefined };
}

/** The attributes that an update touches. Each may be touched once, and those of the key never. */
export function editedNames(edits: readonly Edit[], bindings: Bindings): string[] {
  const names = bindings.distinctNames(edits.map(({ name }) => name));
  if (names.includes("pk") || names.includes("sk")) throw invalidRequest("An update cannot change the key");
  return names;
}

/** The item after an update. Every edit sees the item as it was before. */
export function applyEdits(edits: readonly Edit[], before: Item, bindings: Bindings): Item {
  const after = { ...before };
  for (const edit of edits) {
    const name = bindings.name(edit.name);
    const attribute = resultOf(edit, before[name], before, bindings);
    if (attribute) after[name] = attribute;
    else delete after[name];
  }
  return after;
}

function resultOf(
  edit: Edit,
  old: AttributeValue | undefined,
  item: Item,
  bindings: Bindings,
): AttributeValue | undefined {
  if (edit.verb === "REMOVE") return undefined;
  const value = bindings.value(edit.value);
  if (edit.verb === "SET") {
    const start = (edit.preferred && item[bindings.name(edit.preferred)]) || value;
    return edit.plus ? addNumbers(start, bindings.value(edit.plus)) : start;
  }
  if (edit.verb === "ADD" && value.N !== undefined) return old ? addNumbers(old, value) : value;
  const members = new Set(old && membersOf(old));
  for (const member of membersOf(value)) members[edit.verb === "ADD" ? "add" : "delete"](member);
  return members.size > 0 ? { SS: [...members] } : undefined;
}
