// Calls on many keys. Each key is on its own, except in a snapshot.

import { keys } from "./keys.js";
import { values } from "./values.js";

export function keysOf(addresses, cells) {
  return cells.map((cell) => addresses[cell][0]);
}

export function valuesOf(state, cells) {
  return cells.map((cell) => values.get.model(state, [cell]).result);
}

const discard = { cells: keys.delete.cells, model: (state, args) => ({ state: keys.delete.model(state, args).state }) };

export const bulk = {
  getMany: {
    name: "getMany",
    topic: "bulk",
    isRead: true,
    draw: (draw) => [draw.cells()],
    send: (store, addresses, [cells]) => store.getMany(keysOf(addresses, cells)),
    split: ({ args: [cells], result }) =>
      cells.map((cell, index) => ({ operation: values.get, args: [cell], result: result?.[index] })),
  },
  setMany: {
    name: "setMany",
    topic: "bulk",
    mayBePartial: true,
    cells: ([entries]) => entries.map(([cell]) => cell),
    draw: (draw) => [draw.cells().map((cell) => [cell, draw.value()]), draw.expiry()],
    send: (store, addresses, [entries, options]) =>
      store.setMany(
        entries.map(([cell, value]) => [addresses[cell][0], value]),
        options,
      ),
    split: ({ args: [entries, options] }) =>
      entries.map(([cell, value]) => ({ operation: values.set, args: [cell, value, options] })),
  },
  deleteMany: {
    name: "deleteMany",
    topic: "bulk",
    mayBePartial: true,
    cells: ([cells]) => cells,
    removes: true,
    draw: (draw) => [draw.cells()],
    send: (store, addresses, [cells]) => store.deleteMany(keysOf(addresses, cells)),
    split: ({ args: [cells] }) => cells.map((cell) => ({ operation: discard, args: [cell] })),
  },
  snapshot: {
    name: "snapshot",
    topic: "atomic",
    isRead: true,
    isPlainRead: () => false,
    reads: ([cells]) => cells,
    draw: (draw) => [draw.cells()],
    send: (store, addresses, [cells]) => store.getMany(keysOf(addresses, cells), { snapshot: true }),
    model: (state, [cells]) => ({ state, result: valuesOf(state, cells) }),
  },
};
