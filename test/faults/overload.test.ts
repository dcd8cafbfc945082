import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { redisUrl } from "../support/backends.js";
import { execute, program } from "../support/helpers.js";
import { redisProxy } from "../support/redis-proxy.js";

/** A server that lets clients connect, and then answers no call. */
const stalled = {
  async redis() {
    const proxy = await redisProxy(redisUrl);
    proxy.rule = ([name]) => (/^(HELLO|AUTH|SELECT)$/i.test(name) ? undefined : "stall");
    return `(await import("polykv/redis")).redis({ url: "${proxy.url}", timeoutMs })`;
  },
  async dynamodb() {
    const server = createServer((socket) => socket.on("error", () => {}).resume()).listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => void server.close());
    return `(await import("polykv/dynamodb")).dynamodb({ table: "stalled", endpoint: "http://127.0.0.1:${server.address().port}", timeoutMs })`;
  },
};

test.each([
  ["redis", ""],
  ["dynamodb", ""],
  ["dynamodb", "batching()"],
])(
  "100,000 calls against a stalled %s all settle by their deadline in a 512 MB heap, and the process exits %s",
  async (name, decorator) => {
    // Settling is ordered against short timers of the same process, so neither a slow machine nor a blocked loop decides this.
    const source = `
      import { batching, createStore } from "polykv";
      const timeoutMs = 1500;
      const store = createStore(${await stalled[name]()}).with(${decorator});
      const codes = {};
      const count = (error) => { codes[error.code] = (codes[error.code] ?? 0) + 1; };
      for (let index = 0; index < 100_000; index++) {
        (index % 2 ? store.get("k" + index) : store.incrBy("k" + (index % 1000), 1)).catch(count);
      }
      for (let ms = 0; ms < 1.5 * timeoutMs; ms += 10) await new Promise((resolve) => setTimeout(resolve, 10));
      console.log(JSON.stringify(codes));
      await store.close();`;
    const { code, stdout, stderr } = await execute("node", program(source, "--max-old-space-size=512"));
    expect(code, stderr).toBe(0);
    const { UNAVAILABLE = 0, UNCERTAIN = 0, ...others } = JSON.parse(stdout);
    expect([UNAVAILABLE + UNCERTAIN, others]).toEqual([100_000, {}]);
  },
);
