// A range shows each member on its own, and may miss or repeat one that is written meanwhile.

export const MEMBER_CELLS = ["m", "n"];

/** A part of a call that only says what the state was at some instant of it. */
export function claim(holds) {
  return { operation: { isRead: true, model: (state) => ({ state, result: holds(state) }) }, result: true };
}

export function isHeld(state, { member, score, value }) {
  const held = state[member];
  return held !== undefined && held.score === score && held.value === value;
}

export function precedes(first, second) {
  return first.score < second.score || (first.score === second.score && first.member < second.member);
}

export function isInOrder(entries) {
  return entries.every((entry, index) => index === 0 || precedes(entries[index - 1], entry));
}

/** The members that are not among the entries, although nobody wrote them meanwhile. */
export function leftOut(entries, isQuiet) {
  return MEMBER_CELLS.filter((cell) => !entries.some(({ member }) => member === cell) && isQuiet(cell));
}

export const zRangeByScore = {
  name: "zRangeByScore",
  topic: "members",
  isRead: true,
  draw: () => [],
  send: (store, { m: [key] }) => store.zRangeByScore(key, { withValues: true }),
  split: ({ result: entries = [] }, isQuiet) => [
    claim(() => isInOrder(entries)),
    ...entries.map((entry) => claim((state) => isHeld(state, entry))),
    ...leftOut(entries, isQuiet).map((cell) => claim((state) => state[cell] === undefined)),
  ],
};
