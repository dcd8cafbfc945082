import { type CommandOf, chunks, groupBy, type PatientJob, waves } from "@polykv/core/backend";
import { type Keyed, translate } from "./commands/translate.js";
import { native, type Translation } from "./commands/translation.js";
import { list, nothing, toArg, toValue } from "./commands/values.js";
import type { Layout } from "./layout.js";

/** A Redis command, and the jobs that it serves. */
export interface Request extends Translation {
  readonly jobs: readonly PatientJob[];
}

/** The keys of one MGET, MSET or UNLINK: few enough not to block Redis. */
const KEYS_PER_COMMAND = 1_000;

type Mergeable = PatientJob<CommandOf<"get" | "set" | "discard"> & { key: string }>;

/** The commands for jobs on one server, in an order that gives the results of one by one. */
export function plan(
  jobs: readonly PatientJob[],
  layout: Layout,
  slotOf: ((key: string) => number) | undefined,
  alone: WeakSet<PatientJob>,
): Request[] {
  const single = (job: PatientJob): Request => ({ ...translate(job.command as Keyed, layout), jobs: [job] });
  if (jobs.length <= 1) return jobs.map(single);
  const kindOf = (job: PatientJob): string | undefined => {
    if (!isMergeable(job) || alone.has(job)) return undefined;
    return slotOf ? job.command.op + slotOf(job.command.key) : job.command.op;
  };
  return waves(jobs).flatMap((wave) =>
    [...groupBy(wave, kindOf)].flatMap(([kind, group]) => {
      if (kind === undefined || group.length === 1) return group.map(single);
      return chunks(group as Mergeable[], KEYS_PER_COMMAND).map((chunk) => merge(chunk, layout));
    }),
  );
}

function isMergeable(job: PatientJob): job is Mergeable {
  const { command } = job;
  const plain =
    command.op === "get" || command.op === "discard" || (command.op === "set" && command.ttlMs === undefined);
  return plain && typeof command.key === "string";
}

function merge(jobs: readonly Mergeable[], layout: Layout): Request {
  const args: (string | Buffer)[] = [];
  for (const { command } of jobs) {
    args.push(layout.record(command.key));
    if (command.op === "set") args.push(toArg(command.value));
  }
  const op = jobs[0]?.command.op;
  if (op === "get") return { ...native("MGET", args, (values, index) => toValue(list(values)[index])), jobs };
  return { ...native(op === "set" ? "MSET" : "UNLINK", args, nothing), jobs };
}
