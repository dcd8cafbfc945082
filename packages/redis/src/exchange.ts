import { KvError } from "@polykv/core";
import { type PatientJob, reportRequest } from "@polykv/core/backend";
import type { Arg, Connection } from "./connection.js";
import { codeOf, interpret } from "./errors.js";
import { isReplyError } from "./ioredis.js";
import type { Node } from "./node.js";
import type { Request } from "./plan.js";
import { Setbacks } from "./setbacks.js";
import type { Topology } from "./topology.js";

/** What an exchange learns about where and how jobs should go next. */
export interface Routing {
  readonly topology: Topology;
  /** Jobs that a migrating slot sent to another node, for one attempt. */
  readonly asked: WeakMap<PatientJob, Node>;
  /** Jobs that must not share a command. */
  readonly alone: WeakSet<PatientJob>;
  again(jobs: readonly PatientJob[]): void;
}

/** One pipeline to one server, from its sending to its last reply. */
export class Exchange {
  readonly #node: Node;
  readonly #connection: Connection;
  readonly #routing: Routing;
  #setbacks: Setbacks | undefined;
  #unanswered = 0;

  constructor(node: Node, connection: Connection, routing: Routing) {
    this.#node = node;
    this.#connection = connection;
    this.#routing = routing;
  }

  start(requests: readonly Request[]): void {
    this.#unanswered = requests.length;
    if (requests.length > 1 || this.#connection.isBusy) this.#connection.gather();
    // A NOSCRIPT in mid-pipeline would let later commands overtake, so a pipeline brings its scripts.
    const loaded = requests.length > 1 ? new Set<string>() : this.#connection.scripts;
    for (const request of requests) {
      const { name, script, args } = request.translation;
      if (!script) this.#send(request, name, args);
      else if (loaded.has(script.sha)) this.#send(request, "EVALSHA", [script.sha, ...args]);
      else this.#send(request, "EVAL", [script.source, ...args]);
      if (script) loaded.add(script.sha);
    }
  }

  #send(request: Request, name: string, args: readonly Arg[]): void {
    const connection = this.#connection;
    const { jobs } = request;
    const started = jobs.some((job) => job.call.context.observers) ? performance.now() : undefined;
    let awaited = jobs.length;
    let watchdog: NodeJS.Timeout | undefined;
    const abandoned = (): void => {
      if (awaited === jobs.length) watchdog = this.#watch(jobs);
      if (--awaited === 0) connection.release();
    };
    for (const job of jobs) job.sending(abandoned);
    connection.hold();
    if (this.#routing.asked.delete(jobs[0] as PatientJob)) connection.send("ASKING", []).catch(() => {});

    const answered = (): void => {
      clearTimeout(watchdog);
      for (const job of jobs) job.answered();
      if (awaited > 0) connection.release();
      if (started !== undefined)
        reportRequest(
          jobs.map((job) => job.call),
          { name, ms: performance.now() - started },
        );
    };
    connection.send(name, args).then(
      (reply) => {
        answered();
        this.#succeed(request, reply);
        this.#count();
      },
      (error: unknown) => {
        answered();
        this.#fail(request, error);
        this.#count();
      },
    );
  }

  /** A reply that misses its deadline may mean a dead socket, even if an abort has ended the wait for it. */
  #watch(jobs: readonly PatientJob[]): NodeJS.Timeout | undefined {
    const replace = (): void => {
      this.#connection.retire();
      this.#routing.topology.doubt();
    };
    const leftMs = Math.min(...jobs.map((job) => job.deadline)) - performance.now();
    if (leftMs > 0) return setTimeout(replace, Math.min(leftMs, 30_000)).unref();
    // The caller's very next call must not meet this connection.
    replace();
    return undefined;
  }

  #succeed({ jobs, translation }: Request, reply: unknown): void {
    for (let index = 0; index < jobs.length; index++) {
      const job = jobs[index] as PatientJob;
      try {
        const result = translation.read(reply, index);
        if (this.#setbacks) this.#setbacks.succeeded(job, result);
        else job.resolve(result);
      } catch (error) {
        if (isReplyError(error)) this.#fail({ jobs: [job], translation }, error);
        else job.reject(error);
      }
    }
  }

  #fail(request: Request, error: unknown): void {
    const { jobs } = request;
    const code = isReplyError(error) ? codeOf(error) : undefined;
    if (code === "WRONGTYPE" && request.translation.onOtherType !== undefined) {
      this.#succeed(request, request.translation.onOtherType);
      return;
    }
    let outcome = interpret(code ? error : (this.#connection.lastError ?? error), true);
    if (code === "NOPERM" && jobs.length > 1) {
      // One forbidden key must not fail the calls that shared its command.
      for (const job of jobs) this.#routing.alone.add(job);
      outcome = { kind: "refused", reason: "the Redis user may not use one of the keys", cause: error };
    }
    if (outcome instanceof KvError) {
      for (const job of jobs) job.reject(outcome);
      return;
    }
    this.#learn(code, error, jobs);
    this.#setbacks ??= new Setbacks();
    for (const job of jobs) this.#setbacks.failed(job, outcome);
  }

  #learn(code: string | undefined, error: unknown, jobs: readonly PatientJob[]): void {
    const { topology, asked, alone } = this.#routing;
    if (code === "NOSCRIPT") this.#connection.scripts.clear();
    // After a failover the same address may lead to the new master.
    if (code === "READONLY") this.#connection.retire();
    if (code === "ASK" || code === "TRYAGAIN") for (const job of jobs) alone.add(job);
    if (code === "ASK" || code === "MOVED") {
      const [, slot, host = "", port] = /^\w+ (\d+) (.*):(\d+)/.exec((error as Error).message) ?? [];
      const node = topology.member(host, Number(port), this.#node);
      if (code === "MOVED") topology.moved(Number(slot), node);
      else for (const job of jobs) asked.set(job, node);
    }
    if (code === undefined || code === "MOVED" || code === "CLUSTERDOWN" || code === "READONLY") topology.doubt();
  }

  #count(): void {
    if (--this.#unanswered === 0 && this.#setbacks) this.#routing.again(this.#setbacks.resolve());
  }
}
