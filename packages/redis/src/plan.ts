import { type Command, groupBy, type PatientJob, touchOf, waves } from "@polykv/core/backend";
import { type Merger, mergerOf } from "./commands/merged.js";
import { type Keyed, translate } from "./commands/translate.js";
import type { Translation } from "./commands/translation.js";
import type { Layout } from "./layout.js";

/** A Redis command, and the jobs that it serves. */
export interface Request {
  readonly translation: Translation;
  readonly jobs: readonly PatientJob[];
}

/** The bounds of a merged command. It must not block Redis, and ElastiCache Serverless takes 3,999 arguments. */
const MOST_JOBS = 350;
const MOST_CHARACTERS = 2_000_000;

/** The commands for jobs on one server, in an order that gives the results of one by one. */
export function plan(
  jobs: readonly PatientJob[],
  layout: Layout,
  isCluster: boolean,
  alone: WeakSet<PatientJob>,
): Request[] {
  if (jobs.length === 1) return [single(jobs[0] as PatientJob, layout)];
  const requests: Request[] = [];
  const slotOf = ({ command }: PatientJob): number =>
    layout.slot(touchOf(command as Extract<Command, { key: unknown }>).key);
  for (const wave of waves(jobs)) {
    for (const [merger, alike] of groupBy(wave, (job) => (alone.has(job) ? undefined : mergerOf(job.command)))) {
      if (!merger) for (const job of alike) requests.push(single(job, layout));
      else
        for (const group of isCluster ? groupBy(alike, slotOf).values() : [alike])
          requests.push(...merge(merger, group, layout));
    }
  }
  return requests;
}

function single(job: PatientJob, layout: Layout): Request {
  return { translation: translate(job.command as Keyed, layout), jobs: [job] };
}

function merge(merger: Merger, jobs: readonly PatientJob[], layout: Layout): Request[] {
  const parts: PatientJob[][] = [];
  let part: PatientJob[] = [];
  let characters = Infinity;
  for (const job of jobs) {
    if (part.length === MOST_JOBS || characters > MOST_CHARACTERS) {
      part = [];
      parts.push(part);
      characters = 0;
    }
    part.push(job);
    if ("value" in job.command) characters += job.command.value?.length ?? 0;
  }
  return parts.map((own) =>
    own.length === 1
      ? single(own[0] as PatientJob, layout)
      : {
          translation: merger(
            own.map((job) => job.command as never),
            layout,
          ),
          jobs: own,
        },
  );
}
