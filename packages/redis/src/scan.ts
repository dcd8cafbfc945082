import { isUtf8 } from "node:buffer";
import { KvError, limits } from "@polykv/core";
import {
  type CommandOf,
  type Found,
  type KeyType,
  type PatientJob,
  type ResultOf,
  reportRequest,
} from "@polykv/core/backend";
import type { Arg, Connection } from "./connection.js";
import type { Layout } from "./layout.js";
import { IS_LIVE } from "./lua/partition.js";
import type { Node } from "./node.js";
import type { Topology } from "./topology.js";

type Scan = CommandOf<"scan">;
type Send = (name: string, args: Arg[]) => Promise<unknown>;

/** Redis's cursor on the first of the masters that are still to be read. */
type Place = [cursor: string, ...addresses: string[]];

const RECORD_TYPES: Record<string, KeyType> = { string: "value", set: "set", hash: "hash" };

/** The master that a scan has got to. */
export function scanTarget(scan: Scan, topology: Topology): Node {
  const [, address] = placeOf(scan, topology);
  const node = topology.masters().find((master) => master.address === address);
  if (node) return node;
  throw new KvError("UNAVAILABLE", "the Cluster's masters changed during the scan; start it again");
}

/** One SCAN, then one pipeline that asks what each key is. */
export async function scanPage(
  job: PatientJob<Scan>,
  { connection, layout, topology }: { connection: Connection; layout: Layout; topology: Topology },
): Promise<ResultOf<Scan>> {
  const send: Send = (name, args) => {
    const started = performance.now();
    return connection
      .send(name, args)
      .finally(() => reportRequest([job.call], { name, ms: performance.now() - started }));
  };
  const { prefix } = job.command;
  const [cursor, ...addresses] = placeOf(job.command, topology);
  const [reached, keys] = (await send("SCAN", [cursor, "MATCH", layout.pattern(prefix), "COUNT", "1000"])) as [
    Buffer,
    Buffer[],
  ];
  const found = await Promise.all(keys.map((raw) => identify(raw, prefix, layout, send)));
  const rest = String(reached) === "0" ? addresses.slice(1) : addresses;
  return {
    found: found.filter((each) => each !== undefined),
    cursor: rest.length > 0 ? JSON.stringify([String(reached), ...rest]) : undefined,
  };
}

function placeOf({ cursor }: Scan, topology: Topology): Place {
  return cursor === undefined ? ["0", ...topology.masters().map((master) => master.address)] : JSON.parse(cursor);
}

async function identify(raw: Buffer, prefix: string, layout: Layout, send: Send): Promise<Found | undefined> {
  const { key: bytes, kind } = layout.parse(raw);
  const key = bytes.toString();
  if (!key.startsWith(prefix)) return undefined;
  if (kind === "zset") return { key, type: "sortedSet" };
  if (kind === "names") {
    const live = await send("EVAL", [IS_LIVE.source, "2", raw, layout.partition(key)[2]]);
    return live === 1 ? { key, type: "partition" } : undefined;
  }
  if (kind !== undefined) return undefined;
  if (!isUtf8(bytes)) return { key, type: "foreign", detail: "a key that is not UTF-8" };
  if (key === "" || bytes.length > limits.keyBytes)
    return { key, type: "foreign", detail: "a key that is empty or too long" };
  const native = String(await send("TYPE", [raw]));
  if (native === "none") return undefined;
  const type = RECORD_TYPES[native];
  return type ? { key, type } : { key, type: "foreign", detail: `a Redis ${native}` };
}
