import { Redis } from "ioredis";
import { afterAll, beforeAll } from "vitest";
import { startCluster } from "./servers.js";

/** A Cluster for the calling file's tests, with a client of each node. All three are filled in before the first test. */
export function clusterForFile(options) {
  const [cluster, masters, replicas] = [{}, [], []];
  const clientOf = (port) => new Redis(port, "127.0.0.1", { lazyConnect: true });
  beforeAll(async () => {
    Object.assign(cluster, await startCluster(options));
    masters.push(...cluster.ports.map(clientOf));
    replicas.push(...cluster.replicaPorts.map(clientOf));
  });
  afterAll(async () => {
    for (const node of [...masters, ...replicas]) node.disconnect();
    await cluster.stop();
  });
  return { cluster, masters, replicas };
}
