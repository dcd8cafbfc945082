import { isUtf8 } from "node:buffer";
import { limits } from "@polykv/core";
import type { CommandOf, Found, KeyType, ResultOf } from "@polykv/core/backend";
import { isInPart } from "@polykv/core/internal";
import type { Layout } from "../layout.js";
import { Library, scriptWith } from "../lua/script.js";
import type { Arg } from "../transport/connection.js";
import type { Node } from "../transport/node.js";
import type { Topology } from "../transport/topology.js";
import { isOne, list } from "./replies.js";

type Scan = CommandOf<"scan">;

/** A way to one master, for the commands of one page. */
export interface Link {
  send(name: string, args: Arg[]): Promise<unknown>;
  /** Changes when the server's process does, which makes its cursors meaningless. */
  identity(): Promise<string>;
}

/** How far a scan has got. */
interface Place {
  /** The masters that have been read, each with the slots that it had when that began. */
  readonly done: Record<string, string>;
  readonly reading?: {
    readonly address: string;
    readonly slots: string;
    readonly server: string;
    readonly cursor: string;
  };
}

const RECORD_TYPES: Record<string, KeyType> = { string: "value", set: "set", hash: "hash" };

/** One SCAN, then one pipeline that asks what each key is. A master is read again if its process or its slots change. */
export async function scanPage(
  scan: Scan,
  { topology, layout }: { topology: Topology; layout: Layout },
  linkTo: (node: Node) => Promise<Link>,
): Promise<ResultOf<Scan>> {
  const { done, reading }: Place = JSON.parse(scan.cursor ?? '{"done":{}}');
  if (scan.cursor === undefined) await topology.refresh();
  const masters = topology.masters();
  const next = masters.find(({ node }) => node.address === reading?.address) ?? masters.find(isUnread(done));
  if (!next) return { found: [] };

  const link = await linkTo(next.node);
  const { address } = next.node;
  const server = await link.identity();
  const { slots, cursor } =
    reading?.address === address && reading.server === server ? reading : { ...next, cursor: "0" };
  const [reached, keys] = list(
    await link.send("SCAN", [cursor, "MATCH", layout.pattern(scan.prefix), "COUNT", "1000"]),
  );
  const found = await identifyAll(keys as Buffer[], scan, layout, link);
  if (String(reached) !== "0") {
    const place: Place = { done, reading: { address, slots, server, cursor: String(reached) } };
    return { found, cursor: JSON.stringify(place) };
  }
  const place: Place = { done: { ...done, [address]: slots } };
  await topology.refresh();
  return { found, cursor: topology.masters().some(isUnread(place.done)) ? JSON.stringify(place) : undefined };
}

function isUnread(done: Place["done"]): (master: { node: Node; slots: string }) => boolean {
  return ({ node, slots }) => done[node.address] !== slots;
}

async function identifyAll(
  keys: readonly Buffer[],
  { prefix, part }: Scan,
  layout: Layout,
  link: Link,
): Promise<Found[]> {
  const { source, sha } = scriptWith(Library.whole);
  let isLoaded = false;
  const isLive = async (key: string): Promise<boolean> => {
    const script = isLoaded ? ["EVALSHA", sha] : ["EVAL", source];
    isLoaded = true;
    const args = [script[1] as string, "3", ...layout.partition(key), "", "", "isLive", "3", "0"];
    const [reply] = list(await link.send(script[0] as string, args));
    return typeof reply === "number" ? isOne(reply) : Promise.reject(reply);
  };

  async function identify(raw: Buffer): Promise<Found | undefined> {
    const { key: bytes, kind } = layout.parse(raw);
    const key = bytes.toString();
    if (!key.startsWith(prefix) || !isInPart(key, part)) return undefined;
    if (kind === "zset") return { key, type: "sortedSet" };
    if (kind === "names") return (await isLive(key)) ? { key, type: "partition" } : undefined;
    if (kind !== undefined) return undefined;
    if (!isUtf8(bytes)) return { key, type: "foreign", detail: "a key that is not UTF-8" };
    if (key === "" || bytes.length > limits.keyBytes)
      return { key, type: "foreign", detail: "a key that is empty or too long" };
    const native = String(await link.send("TYPE", [layout.record(key)]));
    if (native === "none") return undefined;
    const type = RECORD_TYPES[native];
    return type ? { key, type } : { key, type: "foreign", detail: `a Redis ${native}` };
  }

  return (await Promise.all(keys.map(identify))).filter((each) => each !== undefined);
}
