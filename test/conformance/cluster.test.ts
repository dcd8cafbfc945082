import { Cluster } from "ioredis";
import { redis } from "polykv/redis";
import { conformance } from "polykv/testing";
import { afterAll, beforeAll } from "vitest";
import { startCluster } from "../support/servers.js";
import { decorate, decorators } from "../support/stacks.js";

let cluster;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster.stop());

const lent = () =>
  redis({ client: new Cluster([{ host: "127.0.0.1", port: cluster.ports[0] }], { lazyConnect: true }) });

conformance("Redis Cluster", lent);
conformance("Redis Cluster, found through a URL, under every decorator", () =>
  decorate(redis({ url: `redis://127.0.0.1:${cluster.ports[1]}` }), Object.keys(decorators)),
);
