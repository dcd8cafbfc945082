import { isWrite } from "../commands/effects.js";
import { groupId, touches } from "../commands/touches.js";
import { type Job, unsettled } from "./job.js";

/** The jobs on one key. */
interface Lane<J> {
  readonly id: string;
  inFlight: number;
  writing: boolean;
  /** The group that all jobs in flight belong to, if it is only one. */
  group: readonly J[] | undefined;
  /** A queue, read from `head`. */
  waiting: Ticket<J>[];
  head: number;
}

interface Ticket<J> {
  readonly job: J;
  readonly write: boolean;
  readonly lanes: Lane<J>[];
}

/**
 * Keeps jobs on one key in order across sends. A job waits while an earlier send has a job on its
 * key in flight, unless both only read. Those that waited leave together, in order, so a hot key
 * still moves many calls in a round trip.
 */
export class KeyOrder<J extends Job> {
  readonly #send: (jobs: readonly J[]) => void;
  readonly #groupSize: number;
  readonly #lanes = new Map<string, Lane<J>>();
  readonly #freed = new Set<Lane<J>>();
  #group: J[] = [];
  /** Jobs that left when nothing was in flight. They get lanes only if others come before they settle. */
  #unfiled: readonly J[] = [];

  /** `send` gets at most `groupSize` jobs, must keep their order, and must settle them all. */
  constructor(send: (jobs: readonly J[]) => void, groupSize = Infinity) {
    this.#send = send;
    this.#groupSize = groupSize;
  }

  /** Sends the jobs that are free to go, and holds the others until they are. */
  submit(jobs: readonly J[]): void {
    const inFlight = unsettled(this.#unfiled);
    this.#unfiled = [];
    if (inFlight.length === 0 && this.#lanes.size === 0 && jobs.length <= this.#groupSize) {
      this.#sendUnfiled(unsettled(jobs));
      return;
    }
    for (const job of inFlight) this.#occupy(this.#ticket(job), inFlight);
    for (const job of jobs) {
      const ticket = this.#ticket(job);
      if (this.#mayGo(ticket)) this.#admit(ticket);
      else for (const lane of ticket.lanes) lane.waiting.push(ticket);
    }
    this.#flush();
  }

  #sendUnfiled(jobs: readonly J[]): void {
    this.#unfiled = jobs;
    // A large batch should not be kept in memory until the next call.
    const forget = (): void => {
      if (this.#unfiled === jobs) this.#unfiled = unsettled(jobs);
    };
    if (jobs.length > 1) jobs.at(-1)?.promise.then(forget, forget);
    if (jobs.length > 0) this.#send(jobs);
  }

  #ticket(job: J): Ticket<J> {
    const lanes = touches(job.command).map((touch) => {
      const id = groupId(touch);
      let lane = this.#lanes.get(id);
      if (!lane) {
        lane = { id, inFlight: 0, writing: false, group: undefined, waiting: [], head: 0 };
        this.#lanes.set(id, lane);
      }
      return lane;
    });
    return { job, write: isWrite(job.command), lanes: lanes.length > 1 ? [...new Set(lanes)] : lanes };
  }

  #mayGo(ticket: Ticket<J>): boolean {
    return ticket.lanes.every(
      (lane) =>
        (lane.waiting[lane.head] ?? ticket) === ticket &&
        (lane.inFlight === 0 || lane.group === this.#group || !(ticket.write || lane.writing)),
    );
  }

  #admit(ticket: Ticket<J>): void {
    this.#occupy(ticket, this.#group);
    if (!ticket.job.settled && this.#group.push(ticket.job) >= this.#groupSize) this.#flush();
  }

  #occupy({ job, write, lanes }: Ticket<J>, group: readonly J[]): void {
    for (const lane of lanes) {
      lane.group = lane.inFlight === 0 || lane.group === group ? group : undefined;
      lane.writing = write || (lane.inFlight > 0 && lane.writing);
      lane.inFlight++;
    }
    const leave = (): void => {
      for (const lane of lanes) if (--lane.inFlight === 0) this.#free(lane);
    };
    job.promise.then(leave, leave);
  }

  #free(lane: Lane<J>): void {
    if (lane.waiting.length === 0) {
      this.#lanes.delete(lane.id);
      return;
    }
    // Waiting for the tick gathers the lanes that one reply frees.
    if (this.#freed.size === 0) process.nextTick(() => this.#resume());
    this.#freed.add(lane);
  }

  #resume(): void {
    for (const lane of this.#freed) {
      for (let ticket = lane.waiting[lane.head]; ticket && this.#mayGo(ticket); ticket = lane.waiting[lane.head]) {
        for (const each of ticket.lanes) {
          dequeue(each);
          this.#freed.add(each);
        }
        this.#admit(ticket);
      }
      this.#freed.delete(lane);
    }
    this.#flush();
  }

  #flush(): void {
    const group = this.#group;
    this.#group = [];
    if (group.length > 0) this.#send(group);
  }
}

function dequeue<J>(lane: Lane<J>): void {
  // Cutting only when half is spent keeps this O(1) on average, where shift() is not.
  if (++lane.head * 2 < lane.waiting.length) return;
  lane.waiting = lane.waiting.slice(lane.head);
  lane.head = 0;
}
