import { setTimeout as sleep } from "node:timers/promises";

/** The requests that a proxy holds back after their client has given up on them. */
export function lateDeliveries() {
  const pending = new Set();
  return {
    add(delayMs, deliver) {
      const delivery = sleep(delayMs)
        .then(deliver)
        // A server that has gone meanwhile never gets the request.
        .catch(() => {})
        .finally(() => pending.delete(delivery));
      pending.add(delivery);
    },
    delivered: () => Promise.all(pending),
  };
}
