import { type AnyCommand, type AnyStep, isWrite } from "@polykv/core/backend";
import { list, nothing } from "../commands/replies.js";
import { Flag } from "../lua/run.js";
import { Library, scriptWith } from "../lua/script.js";
import type { Connection } from "./connection.js";
import type { Node } from "./node.js";
import type { AnyJob, Part } from "./plan.js";
import type { Arg } from "./resp.js";
import type { LogEntry } from "./write-logs.js";

/** How jobs must travel, after what became of an earlier attempt. */
export interface Way {
  /** Without a log, so that a lost reply cannot be asked for again. */
  readonly unlogged?: boolean;
  /** The node that a slot on the move has sent them to, for one attempt. */
  readonly asked?: Node | undefined;
}

/** One Redis command, and the jobs that it serves. */
export class Request {
  readonly parts: readonly Part[];
  readonly jobs: readonly AnyJob[];
  readonly slot: number | undefined;
  way: Way;
  readonly writes: boolean;
  /** Taken as it first leaves, and kept for as long as it may have run unanswered. */
  log: LogEntry | undefined;
  /** Its reply was lost. Only this very request may go again, as only that is in the log. */
  inDoubt = false;

  constructor(parts: readonly Part[], slot: number | undefined, way: Way) {
    this.parts = parts;
    this.jobs = parts.length === 1 ? (parts[0] as Part).jobs : parts.flatMap((part) => part.jobs);
    this.slot = slot;
    this.way = way;
    this.writes = this.jobs.some((job) => job.writes);
  }

  /** Whether it is one of Redis's own commands, and not a script. */
  get isNative(): boolean {
    const { parts } = this;
    return !this.log && parts.length === 1 && parts[0]?.operation.library === Library.none;
  }

  /** The command to send on this connection. */
  encode(connection: Connection, isCluster: boolean): [name: string, args: readonly Arg[]] {
    const { parts, log } = this;
    if (this.isNative) {
      const { name, keys, args } = (parts[0] as Part).operation;
      if (name === "MSET") return [name, keys.flatMap((key, index) => [key, args[index] as Arg])];
      return [name, args.length === 0 ? keys : [...keys, ...args]];
    }
    let library: Library = Library.none;
    const all: Arg[] = ["", ""];
    for (const { operation } of parts) {
      if (operation.library > library) library = operation.library;
      for (const key of operation.keys) all.push(key);
    }
    if (log) all.push(log.key);
    all[1] = String(all.length - 2);
    all.push(log?.number ?? "", this.#flags(isCluster));
    for (const { operation } of parts) {
      all.push(operation.name, String(operation.keys.length), String(operation.args.length));
      for (const arg of operation.args) all.push(arg);
    }
    const { sha, source } = scriptWith(library);
    const isLoaded = connection.scripts.has(sha);
    connection.scripts.add(sha);
    all[0] = isLoaded ? sha : source;
    return [isLoaded ? "EVALSHA" : "EVAL", all];
  }

  /** A part's own reply, which may be an error. */
  replyOf(reply: unknown, index: number): unknown {
    return this.isNative ? reply : list(reply)[index];
  }

  #flags(isCluster: boolean): string {
    let flags = this.inDoubt ? Flag.again : "";
    if (this.parts.every(({ operation }) => operation.read === nothing)) flags += Flag.quiet;
    if (this.jobs.every(({ command }) => addsNothing(command))) flags += Flag.removes;
    return isCluster ? flags + Flag.cluster : flags;
  }
}

/** Whether a full server should still take it. */
function addsNothing(command: AnyCommand | AnyStep): boolean {
  switch (command.op) {
    case "check":
    case "delete":
    case "discard":
    case "getAndDelete":
    case "expire":
    case "sRem":
    case "sRemXX":
    case "hDel":
    case "zRem":
    case "zRemove":
    case "zClear":
    case "deleteRange":
    case "lease":
      return true;
    case "swap":
      return command.value === undefined;
    case "zSwap":
      return command.score === undefined;
    case "atomic":
      return command.steps.every(addsNothing);
    default:
      return command.op !== "zAddNX" && command.op !== "hEdit" && !isWrite(command);
  }
}
