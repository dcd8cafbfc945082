import { compareText, textAfter } from "./text.js";

/** Everything from `from` up to, and without, `to`. Every kind of bound is reduced to this form. */
export interface Span<T> {
  readonly from: T;
  /** Without it, the span runs to the end. */
  readonly to?: T | undefined;
}

/** What lies in every span. Undefined, as a span or as the result, stands for nothing. */
export function overlap<T>(
  compare: (a: T, b: T) => number,
  first: Span<T>,
  ...others: (Span<T> | undefined)[]
): Span<T> | undefined {
  let { from, to } = first;
  for (const other of others) {
    if (other === undefined) return undefined;
    if (compare(other.from, from) > 0) from = other.from;
    if (other.to !== undefined && (to === undefined || compare(other.to, to) < 0)) to = other.to;
  }
  return to !== undefined && compare(from, to) >= 0 ? undefined : { from, to };
}

/** Whether `name` lies in the span. */
export function spans({ from, to }: Span<string>, name: string): boolean {
  return compareText(from, name) <= 0 && (to === undefined || compareText(name, to) < 0);
}

/** What is left of a span once a walk has passed `last`. */
export function remainder(span: Span<string>, last: string | undefined, reverse: boolean): Span<string> | undefined {
  if (last === undefined) return undefined;
  return overlap(compareText, span, reverse ? { from: "", to: last } : { from: textAfter(last) });
}
