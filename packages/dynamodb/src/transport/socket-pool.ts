import type { Agent, ClientRequest } from "node:http";
import type { Socket } from "node:net";
import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";

/** As long as Node's own default agent keeps a socket. Lambda cuts idle ones while it has the process frozen. */
const IDLE_MS = 5_000;

/** The header by which the SDK's own retry, which we turn off, tells requests apart. */
export const REQUEST_ID = "amz-sdk-invocation-id";

/** By the wall clock, as timers do not run in a frozen process. */
const idleSince = new WeakMap<Socket, number>();
const watched = new WeakSet<Agent>();

/** The sockets of a client that uses Node's HTTP agents. With any other handler it does nothing. */
export class SocketPool {
  readonly #client: DynamoDBClient;
  /** Stands in for the sockets that were freed before their agent was watched. */
  #lastUsedOn = 0;

  constructor(client: DynamoDBClient) {
    this.#client = client;
  }

  /** Closes the sockets that may have died unnoticed. A write that is lost on one could only be UNCERTAIN. */
  dropIdle(idleMs: number = IDLE_MS): void {
    const now = Date.now();
    for (const agent of this.#agents()) {
      if (!watched.has(agent)) {
        watched.add(agent);
        agent.on("free", (socket: Socket) => idleSince.set(socket, Date.now()));
      }
      for (const sockets of Object.values(agent.freeSockets)) {
        for (const socket of sockets ?? []) {
          const since = idleSince.get(socket) ?? this.#lastUsedOn;
          if (Math.abs(now - since) >= idleMs) socket.destroy();
        }
      }
    }
    this.#lastUsedOn = now;
  }

  /** Whether the request still waits for a socket, or for its socket to connect. */
  isUnsent(id: string): boolean {
    const isOurs = (request: ClientRequest | undefined): boolean => request?.getHeader(REQUEST_ID) === id;
    return this.#agents().some(
      ({ requests, sockets }) =>
        (Object.values(requests).flat() as unknown as ClientRequest[]).some(isOurs) ||
        (
          Object.values(sockets).flat() as (Socket & { secureConnecting?: boolean; _httpMessage?: ClientRequest })[]
        ).some((socket) => isOurs(socket._httpMessage) && (socket.connecting || socket.secureConnecting === true)),
    );
  }

  /** The SDK makes them with its first request. */
  #agents(): Agent[] {
    const handler = this.#client.config?.requestHandler as
      | { httpHandlerConfigs?(): { httpAgent?: Agent; httpsAgent?: Agent } }
      | undefined;
    const { httpAgent, httpsAgent } = handler?.httpHandlerConfigs?.() ?? {};
    return [httpAgent, httpsAgent].filter((agent): agent is Agent => agent?.freeSockets !== undefined);
  }
}
