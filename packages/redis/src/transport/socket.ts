import { connect, isIP, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Target } from "../options.js";

/** Starts to connect. ioredis would wait for a `nextTick` first, which never comes under Jest's fake timers. */
export function openSocket({ host, port, path, family, tls, seedName }: Target): Socket {
  const address = path ? { path } : { host, port, ...(family !== undefined && { family }) };
  if (!tls) return connect(address);
  const secure = process.getBuiltinModule("node:tls");
  const names: ConnectionOptions = isIP(host) ? {} : { servername: host };
  if (isIP(host) && seedName) {
    // A Cluster that announces bare addresses often has one certificate, for the name that it was reached by.
    names.servername = seedName;
    names.checkServerIdentity = (name, certificate): Error | undefined =>
      secure.checkServerIdentity(host, certificate) && secure.checkServerIdentity(name, certificate);
  }
  return secure.connect({ ...address, ...names, ...tls });
}
