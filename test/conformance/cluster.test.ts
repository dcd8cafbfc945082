import { Cluster } from "ioredis";
import { redis } from "polykv/redis";
import { conformance } from "polykv/testing";
import { clusterForFile } from "../support/cluster.js";
import { decorate, decorators } from "../support/stacks.js";

const { cluster } = clusterForFile();

const lent = () =>
  redis({ client: new Cluster([{ host: "127.0.0.1", port: cluster.ports[0] }], { lazyConnect: true }) });

conformance("Redis Cluster", lent);
conformance("Redis Cluster, found through a URL, under every decorator", () =>
  decorate(redis({ url: `redis://127.0.0.1:${cluster.ports[1]}` }), Object.keys(decorators)),
);
