import { isIP } from "node:net";
import { KvError } from "@polykv/core";
import type { Cluster, Redis, RedisOptions } from "ioredis";

/** Where Redis is: a `redis://` or `rediss://` URL, or an ioredis client whose settings are copied. */
export type RedisServer = { url: string } | { client: Redis | Cluster };

/** How to reach a server or a Cluster. */
export interface Settings {
  /** The servers to ask first. */
  readonly seeds: readonly RedisOptions[];
  readonly keyPrefix: string;
  /** The options for a Cluster node, by the address that the Cluster announces. */
  node(host: string, port: number, seed: RedisOptions): RedisOptions;
}

export function settingsOf(caller: string, server: RedisServer): Settings {
  const { url, client }: { url?: string; client?: Redis | Cluster } = server ?? {};
  if (typeof url === "string" && client === undefined) return single(parseUrl(caller, url));
  if (url === undefined && client?.options)
    return client.isCluster ? cluster(client as Cluster) : single((client as Redis).options);
  throw new KvError("INVALID_ARGUMENT", `${caller}: give either a url or an ioredis client`);
}

function single(options: RedisOptions): Settings {
  return {
    seeds: [options],
    keyPrefix: String(options.keyPrefix ?? ""),
    node: (host, port, seed) => ({ ...seed, host, port, path: undefined }),
  };
}

function cluster(client: Cluster): Settings {
  const { redisOptions, natMap, keyPrefix } = client.options;
  // ioredis has no accessor for the addresses that a Cluster was given.
  const { startupNodes } = client as unknown as { startupNodes: (string | number | RedisOptions)[] };
  const seeds = startupNodes.map((node): RedisOptions => {
    if (typeof node === "number") return { ...redisOptions, port: node };
    if (typeof node === "object") return { ...redisOptions, ...node };
    return { ...redisOptions, ...parseUrl("redis", node.includes("://") ? node : `redis://${node}`) };
  });
  return {
    seeds,
    keyPrefix: String(keyPrefix ?? redisOptions?.keyPrefix ?? ""),
    node(host: string, port: number, seed: RedisOptions): RedisOptions {
      const address = `${host}:${port}`;
      return { ...seed, host, port, ...(typeof natMap === "function" ? natMap(address) : natMap?.[address]) };
    },
  };
}

function parseUrl(caller: string, source: string): RedisOptions {
  try {
    const url = new URL(source);
    const database = /^\/?(\d*)$/.exec(url.pathname)?.[1];
    const { family, db = database, ...unknown } = Object.fromEntries(url.searchParams);
    if (!/^rediss?:$/.test(url.protocol) || !/^\d*$/.test(db ?? "?") || Object.keys(unknown).length > 0)
      throw new TypeError();
    return {
      host: url.hostname.replace(/^\[|\]$/g, "") || "localhost",
      port: Number(url.port || 6379),
      db: Number(db),
      ...(family && { family: Number(family) }),
      ...(url.username && { username: decodeURIComponent(url.username) }),
      ...(url.password && { password: decodeURIComponent(url.password) }),
      ...(url.protocol === "rediss:" && {
        tls: isIP(url.hostname.replace(/^\[|\]$/g, "")) ? {} : { servername: url.hostname },
      }),
    };
  } catch {
    // No cause: the parser's error quotes the URL, password and all.
    const form = "redis://[USER:PASSWORD@]HOST[:PORT][/DB], or rediss:// for TLS";
    throw new KvError("INVALID_ARGUMENT", `${caller}: the url must read ${form}; for other settings, pass a client`);
  }
}
