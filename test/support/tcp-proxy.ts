import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/**
 * A loopback proxy that knows no protocol. After `forget()` it resets each connection made so far at its next
 * byte, as a NAT does that has dropped them. `downloaded` counts the bytes that came back.
 */
export async function tcpProxy(upstreamPort) {
  const clients = new Map();
  const proxy = { downloaded: 0 };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: Number(upstreamPort), host: "127.0.0.1", noDelay: true });
    const state = { isForgotten: false };
    clients.set(client, state);
    for (const [socket, peer] of [
      [client, upstream],
      [upstream, client],
    ]) {
      socket.on("error", () => {}).on("close", () => peer.destroy());
    }
    client.on("data", (chunk) => (state.isForgotten ? client.resetAndDestroy() : upstream.write(chunk)));
    upstream.on("data", (chunk) => {
      proxy.downloaded += chunk.length;
      client.write(chunk);
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    for (const client of clients.keys()) client.destroy();
    server.close();
  });
  return Object.assign(proxy, {
    port: server.address().port,
    forget() {
      for (const state of clients.values()) state.isForgotten = true;
    },
  });
}
