import type { Decorator } from "@polykv/core";

/** Half-price reads on DynamoDB. Conditions, `update`, transactions, locks and snapshots stay strong. */
export function eventuallyConsistent(): Decorator {
  return (inner) => ({ ...inner, context: { ...inner.context, consistency: "eventual" } });
}
