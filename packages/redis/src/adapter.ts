import type { Backend, Patience } from "@polykv/core";
import { type Call, KeyOrder, type PatientJob, Supervisor } from "@polykv/core/backend";
import { Courier } from "./courier.js";
import { Layout } from "./layout.js";
import { type RedisServer, settingsOf } from "./settings.js";
import { Topology } from "./topology.js";

/**
 * A backend on Redis 7 or later, a single server or a Cluster. It connects on first use. A `client`
 * lends its settings, TLS included, to connections of the adapter's own, and is left as it is.
 */
export function redis(options: RedisServer & Patience): Backend {
  const settings = settingsOf("redis", options);
  const supervisor = new Supervisor(options);
  const topology = new Topology(settings, supervisor.policy.timeoutMs);
  const courier = new Courier(topology, new Layout(settings.keyPrefix));
  // A call that has to be sent again must not fall behind a later one on its key.
  const order = new KeyOrder<PatientJob>((jobs) => courier.deliver(jobs));
  return {
    source: { system: "redis", now: () => Date.now() },
    context: {},
    run(calls: readonly Call[]): Promise<unknown>[] {
      const jobs = supervisor.start(calls);
      order.submit(jobs);
      return jobs.map((job) => job.promise);
    },
    close: (): Promise<void> => supervisor.close(() => topology.close()),
  };
}
