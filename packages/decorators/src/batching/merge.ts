import {
  type AnyCall,
  type AnyCommand,
  Claims,
  isWrite,
  type Job,
  sharedObservers,
  type Totals,
} from "@polykv/core/backend";
import { qualified, readId } from "@polykv/core/internal";

/** One call that stands for one or more jobs. */
interface Merged {
  readonly call: AnyCall;
  readonly jobs: readonly AnyJob[];
}

type AnyJob = Job<AnyCommand>;
type Group = [AnyJob, ...AnyJob[]];

/**
 * Joins each job to an earlier one that can answer it, unless a call on the same data lies between them.
 * A joined write keeps only a signal that all share. So if it `mayWait`, and could still be stopped, only those are joined.
 */
export function merge(jobs: readonly AnyJob[], mayWait: boolean): Merged[] {
  const groups: Group[] = [];
  const reads = new Map<string, number>();
  const claims = jobs.some((job) => isWrite(job.command)) ? new Claims() : undefined;
  for (const job of jobs) {
    const { command, context } = job.call;
    const conflict = claims?.conflict(command) ?? -1;
    let place = groups.length;
    if (isWrite(command)) {
      const earlier = groups[conflict]?.[0].call;
      if (earlier && folds(earlier.command, command) && (!mayWait || earlier.context.signal === context.signal))
        place = conflict;
    } else {
      // A cache further in answers another cache's question about an expiry in its own way.
      const asked = qualified(readId(command), context.expiryOf && readId(context.expiryOf));
      const id = qualified(asked, context.consistency);
      const twin = reads.get(id) ?? -1;
      if (twin > conflict) place = twin;
      else reads.set(id, place);
    }
    if (place < groups.length) groups[place]?.push(job);
    else groups.push([job]);
    claims?.add(command, place);
  }
  return groups.map((group) => ({ call: group.length === 1 ? group[0].call : joinCalls(group), jobs: group }));
}

/** Gives each job its part of the merged call's result. */
export function settle({ call, jobs }: Merged, result: Promise<unknown>): void {
  let next = 0;
  for (const job of jobs) {
    if (job.call === call || !("amounts" in job.command)) {
      job.follow(result);
    } else {
      const first = next;
      const end = first + job.command.amounts.length;
      next = end;
      job.follow(result.then((totals) => (totals as Totals).slice(first, end)));
    }
  }
}

/** Whether two successive writes on one key can be one. */
function folds(earlier: AnyCommand, later: AnyCommand): boolean {
  if (earlier.op === "incrBy" && later.op === "incrBy") return earlier.ttlMs === later.ttlMs;
  if (earlier.op === "hIncrBy" && later.op === "hIncrBy") return earlier.field === later.field;
  return earlier.op === "set" && later.op === "set";
}

function joinCalls(group: Group): AnyCall {
  const calls = group.map((job) => job.call);
  const { call: first } = group[0];
  // Of equal reads any one serves, and of sets the last one stands.
  const { command } = calls.at(-1) as AnyCall;
  const amounts: number[] = [];
  for (const call of calls)
    if ("amounts" in call.command) for (const amount of call.command.amounts) amounts.push(amount);
  // One caller's abort must not fail the others.
  const signal = calls.every((call) => call.context.signal === first.context.signal) ? first.context.signal : undefined;
  return {
    ...first,
    command: "amounts" in command ? { ...command, amounts } : command,
    context: { ...first.context, signal, observers: sharedObservers(calls) },
  };
}
