// Wing and Gong's search for an order of a history that the model allows, with dead ends remembered.

import { halfSeen } from "./half-seen.js";
import { EMPTY } from "./model/cells.js";
import { partsOf } from "./parts.js";

/**
 * Judges calls of the form { operation, args, start, end, result or error }. Gives undefined if they have a legal
 * order. Otherwise it gives the `call` that no order gets past, and a `state` in which the search met it.
 * With `allowsHalves`, plain reads may see half of a transaction.
 */
export function findViolation(calls, { allowsHalves = false } = {}) {
  // In this order the first part that is not placed is the next one due, and also the best guess.
  const parts = partsOf(calls)
    .map((part) => (allowsHalves ? halfSeen(part) : part))
    .sort((first, second) => first.end - second.end || first.start - second.start);
  const deadEnds = new Map();
  const furthest = { due: -1, state: EMPTY };

  /** `placed` has a bit for each part in the order so far, and those before `due` are all among them. */
  function search(state, placed, due) {
    while (parts[due]?.isPlaced) due++;
    // What is left is UNCERTAIN, and may never happen.
    if ((parts[due]?.end ?? Infinity) === Infinity) return true;
    if (due > furthest.due) Object.assign(furthest, { due, state });
    if (deadEnds.get(placed)?.has(JSON.stringify(state))) return false;
    if (extend(state, placed, due)) return true;
    deadEnds.set(placed, (deadEnds.get(placed) ?? new Set()).add(JSON.stringify(state)));
    return false;
  }

  function extend(state, placed, due) {
    const { end } = parts[due];
    // A part that changes nothing loses nothing by going first, so it needs no alternative.
    for (let index = due; index < parts.length; index++) {
      const part = parts[index];
      if (part.onlyLooks && !part.isPlaced && part.start < end && part.apply(state) === state)
        return place(index, state, placed, due);
    }
    for (let index = due; index < parts.length; index++) {
      const part = parts[index];
      if ((part.onlyLooks && !part.mayReveal) || part.isPlaced || part.start > end) continue;
      const next = part.apply(state);
      const isPointless = part.isOptional && next === state;
      if (next && !isPointless && place(index, next, placed, due)) return true;
    }
    return parts[due].isOptional && place(due, state, placed, due);
  }

  function place(index, state, placed, due) {
    parts[index].isPlaced = true;
    const isLegal = search(state, placed | (1n << BigInt(index)), due);
    parts[index].isPlaced = false;
    return isLegal;
  }

  return search(EMPTY, 0n, 0) ? undefined : { call: parts[furthest.due].call, state: furthest.state };
}
