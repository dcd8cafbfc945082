// What works on a record of any type.

import { denied, onOneCell, writes } from "./cells.js";

/** Far longer than any run, so the model only has to know whether a key has an expiry. */
export const TTL_MS = 86_400_000;

export const keys = onOneCell(
  { topic: "keys" },
  {
    exists: { read: (held) => held !== undefined },
    ttl: {
      send: (store, [key]) => store.ttl(key).then((left) => (left > TTL_MS / 2 && left < TTL_MS * 2 ? TTL_MS : left)),
      read: (held) => held && (held.expires ? TTL_MS : Infinity),
    },
    delete: { removes: true, write: (held) => writes(undefined, held !== undefined) },
    deleteXX: { removes: true, write: (held) => (held ? writes(undefined) : denied(false)) },
    expire: {
      args: () => [TTL_MS],
      write: (held) => (held ? writes({ ...held, expires: true }, true) : denied(false)),
    },
    persist: { write: (held) => (held ? writes({ ...held, expires: false }, true) : denied(false)) },
  },
);
