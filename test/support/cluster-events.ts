// What an operator does to a Cluster. Each node is an ioredis client of one server.

import { setTimeout as sleep } from "node:timers/promises";

/** Moves a slot to the next master, a few keys at a time, and resolves to the number of keys moved. */
export async function moveSlot(masters, slot) {
  const ranges = await masters[0].cluster("SLOTS");
  const [, , [, port]] = ranges.find(([first, last]) => first <= slot && slot <= last);
  const index = masters.findIndex(({ options }) => options.port === port);
  const [source, target, ...others] = [...masters.slice(index), ...masters.slice(0, index)];
  const [sourceId, targetId] = await Promise.all([source.cluster("MYID"), target.cluster("MYID")]);

  await target.cluster("SETSLOT", slot, "IMPORTING", sourceId);
  await source.cluster("SETSLOT", slot, "MIGRATING", targetId);
  let moved = 0;
  for (;;) {
    await sleep(5);
    const keys = await source.callBuffer("CLUSTER", "GETKEYSINSLOT", slot, 2);
    if (keys.length === 0) break;
    await source.call("MIGRATE", "127.0.0.1", target.options.port, "", 0, 30_000, "KEYS", ...keys);
    moved += keys.length;
  }
  for (const node of [target, source, ...others]) await node.cluster("SETSLOT", slot, "NODE", targetId);
  return moved;
}

/** Makes a replica the master by CLUSTER FAILOVER, which loses no write. */
export async function failOver(replica) {
  // Redis gives up on a manual failover after five seconds.
  for (let polls = 0; (await replica.role())[0] !== "master"; polls++) {
    if (polls % 300 === 0) await replica.cluster("FAILOVER");
    await sleep(20);
  }
}
