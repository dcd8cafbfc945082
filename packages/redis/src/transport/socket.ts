import { connect, isIP, type OnReadOpts, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Target } from "../options.js";

/** All sockets read into it, as each chunk is copied out at once. */
const INBOX = Buffer.allocUnsafeSlow(65_536);

/**
 * Starts to connect. ioredis would wait for a `nextTick` first, which never comes under Jest's fake timers.
 * Text that is written to the socket has a character for each byte.
 */
export function openSocket(target: Target): Socket {
  // Node's stream would cost a lone call more than all of its checks do.
  const socket = connectTo(target, {
    buffer: INBOX,
    callback(size: number): boolean {
      socket.emit("data", Buffer.from(INBOX.subarray(0, size)));
      // False would pause the socket.
      return true;
    },
  });
  return socket.setDefaultEncoding("latin1");
}

function connectTo({ host, port, path, family, tls, seedName }: Target, onread: OnReadOpts): Socket {
  const address = path ? { path, onread } : { host, port, onread, ...(family !== undefined && { family }) };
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
