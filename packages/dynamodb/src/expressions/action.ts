import type { TransactWriteItem } from "@aws-sdk/client-dynamodb";
import type { Item } from "../layout.js";
import type { Condition } from "./conditions.js";
import { Placeholders } from "./placeholders.js";

/** The clauses of an update. */
export interface Changes {
  readonly set?: Item | undefined;
  /** Set only where the attribute is missing. */
  readonly initialise?: Item | undefined;
  /** Raised by one, from this number where the attribute is missing. */
  readonly countFrom?: Item | undefined;
  /** Each attribute gets the number that another had before this update, or 0. */
  readonly copy?: Readonly<Record<string, string>> | undefined;
  readonly remove?: readonly string[] | undefined;
  readonly add?: Item | undefined;
  readonly subtract?: Item | undefined;
}

/** What happens to one item, alone or in a transaction. */
export type Action = { readonly condition?: Condition | undefined } & (
  | { readonly kind: "Put"; readonly attributes: Item }
  | { readonly kind: "Update"; readonly changes: Changes }
  | { readonly kind: "Delete" | "ConditionCheck" }
);

export function update(changes: Changes, condition?: Condition): Action {
  return { kind: "Update", changes, condition };
}

/** An action as the input of PutItem, UpdateItem or DeleteItem, or as a part of a transaction. */
export function toInput(TableName: string, Key: Item, action: Action): NonNullable<TransactWriteItem[Action["kind"]]> {
  const p = new Placeholders();
  const input = {
    TableName,
    ...(action.kind === "Put" ? { Item: { ...Key, ...action.attributes } } : { Key }),
    ...(action.kind === "Update" && { UpdateExpression: updateExpression(action.changes, p) }),
  };
  if (!action.condition) return { ...input, ...p.definitions() };
  // The old item is free, and says why the condition failed.
  return {
    ...input,
    ConditionExpression: action.condition(p),
    ReturnValuesOnConditionCheckFailure: "ALL_OLD",
    ...p.definitions(),
  };
}

function updateExpression(
  { set = {}, initialise = {}, countFrom = {}, copy = {}, remove = [], add = {}, subtract = {} }: Changes,
  p: Placeholders,
): string {
  const each = (item: Item, spell: (name: string, value: string) => string): string[] =>
    Object.entries(item).map(([name, value]) => spell(p.name(name), p.value(value)));
  const clauses = {
    SET: [
      ...each(set, (name, value) => `${name}=${value}`),
      ...each(initialise, (name, value) => `${name}=if_not_exists(${name},${value})`),
      ...each(countFrom, (name, value) => `${name}=if_not_exists(${name},${value})+${p.value({ N: "1" })}`),
      ...Object.entries(copy).map(
        ([to, from]) => `${p.name(to)}=if_not_exists(${p.name(from)},${p.value({ N: "0" })})`,
      ),
    ],
    REMOVE: remove.map((name) => p.name(name)),
    ADD: each(add, (name, value) => `${name} ${value}`),
    DELETE: each(subtract, (name, value) => `${name} ${value}`),
  };
  return Object.entries(clauses)
    .flatMap(([verb, parts]) => (parts.length > 0 ? [`${verb} ${parts.join(",")}`] : []))
    .join(" ");
}
