import { KvError } from "@polykv/core";
import { backOff, type CommandOf, groupBy, inTurn, type PatientJob, touches, unsettled } from "@polykv/core/backend";
import type { Connection } from "./connection.js";
import { interpret } from "./errors.js";
import { Exchange, type Routing } from "./exchange.js";
import type { Layout } from "./layout.js";
import type { Node } from "./node.js";
import { plan } from "./plan.js";
import { scanPage, scanTarget } from "./scan.js";
import type { Topology } from "./topology.js";

type Jobs = readonly PatientJob[];

/** Takes jobs to their servers, and back again for as long as the retry policy allows. */
export class Courier {
  readonly #topology: Topology;
  readonly #layout: Layout;
  readonly #routing: Routing;

  constructor(topology: Topology, layout: Layout) {
    this.#topology = topology;
    this.#layout = layout;
    this.#routing = { topology, asked: new WeakMap(), alone: new WeakSet(), again: (jobs) => void this.#later(jobs) };
  }

  /** Sends jobs in order: one pipeline to each server. */
  deliver(given: Jobs): void {
    const topology = this.#topology;
    const jobs = unsettled(given);
    if (jobs.length === 0) return;
    if (!topology.isKnown) this.#after(topology.discover(), jobs);
    else if (!topology.isCluster) this.#sendTo(topology.nodeFor(0), jobs);
    else for (const [node, own] of groupBy(jobs, (job) => this.#route(job))) if (node) this.#sendTo(node, own);
  }

  #route(job: PatientJob): Node | undefined {
    const { command } = job;
    try {
      if (command.op === "scan") return scanTarget(command, this.#topology);
      const [slot = 0, ...others] = touches(command).map(({ key }) => this.#layout.slot(key));
      if (others.every((other) => other === slot)) return this.#routing.asked.get(job) ?? this.#topology.nodeFor(slot);
      throw new KvError("UNSUPPORTED", "on Redis Cluster these keys must share a slot; give them the same {tag}");
    } catch (error) {
      job.reject(error);
      return undefined;
    }
  }

  #sendTo(node: Node, jobs: Jobs): void {
    const connection = node.connection();
    if (!connection.isOpen) {
      this.#after(connection.opened, jobs);
      return;
    }
    const keyed = jobs.filter((job) => job.command.op !== "scan");
    const requests = plan(keyed, this.#layout, this.#topology.isCluster, this.#routing.alone);
    new Exchange(node, connection, this.#routing).start(requests);
    if (keyed.length === jobs.length) return;
    for (const job of jobs)
      if (job.command.op === "scan") void this.#scan(job as PatientJob<CommandOf<"scan">>, connection);
  }

  async #scan(job: PatientJob<CommandOf<"scan">>, connection: Connection): Promise<void> {
    job.sending(() => connection.retire());
    try {
      job.resolve(await scanPage(job, { connection, layout: this.#layout, topology: this.#topology }));
    } catch (error) {
      this.#fail([job], error, true);
    }
  }

  #after(ready: Promise<void>, jobs: Jobs): void {
    ready.then(
      () => this.deliver(jobs),
      (error: unknown) => this.#fail(jobs, error, false),
    );
  }

  #fail(jobs: Jobs, error: unknown, sent: boolean): void {
    const outcome = interpret(error, sent);
    if (outcome instanceof KvError) {
      for (const job of jobs) job.reject(outcome);
      return;
    }
    const again = jobs.filter((job) => job.retry(outcome));
    for (const job of again) this.#routing.asked.delete(job);
    if (this.#topology.isKnown) this.#topology.doubt();
    void this.#later(again);
  }

  async #later(jobs: Jobs): Promise<void> {
    await backOff(jobs);
    // While a slot moves, two jobs on it can be sent to different nodes, where no pipeline orders them.
    if (this.#topology.isCluster) inTurn(jobs, 0, (wave) => this.deliver(wave));
    else this.deliver(jobs);
  }
}
