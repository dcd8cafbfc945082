import Keyv from "keyv";
import { createStore, memory } from "polykv";
import { createStorage } from "unstorage";
import { type Client, fill, raceClients } from "../client.js";
import { unstorageClient } from "../peers.js";
import { send } from "../suite.js";

const map = new Map<string, string>();
const clients: Record<string, Client> = {
  polykv: createStore(memory()),
  Keyv: new Keyv(),
  unstorage: unstorageClient(createStorage()),
  "async Map": { get: async (key) => map.get(key), set: async (key, value) => void map.set(key, value) },
};
await fill(clients);
for (const [operation, target] of [
  ["get", 8],
  ["set", 6],
] as const) {
  const rates = await raceClients(operation, clients, { count: 1, ms: 100 });
  send({
    race: {
      work: `memory, ${operation}`,
      rates,
      subject: "polykv",
      against: ["Keyv"],
      target,
      ceiling: "async Map",
    },
  });
}
