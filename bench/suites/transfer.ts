import { execFileSync } from "node:child_process";
import { closeSync, openSync, rmSync } from "node:fs";
import { Redis } from "ioredis";
import { connect, type Store } from "polykv";
import { scratchFolder } from "../../test/support/servers.js";
import { load, nameAt } from "../load.js";
import { VALUE } from "../race.js";
import { rounded } from "../report.js";
import { dynamodbEndpoint, redisUrl, send } from "../suite.js";

/** Of every ten keys, six are values, and one each is a set, a hash, a sorted set and a partition. */
function writeMixed(store: Store, index: number): Promise<unknown> {
  const key = nameAt(index);
  const expiry = index % 3 === 0 ? { ttlMs: 86_400_000 } : undefined;
  const writes = [
    (): Promise<unknown> => store.sAdd(key, ["a", "b", key], expiry),
    (): Promise<unknown> => store.hSet(key, { text: VALUE, count: index }, expiry),
    (): Promise<unknown> => Promise.all([store.zAdd(key, "a", index / 7, { value: VALUE }), store.zAdd(key, "b", 0)]),
    (): Promise<unknown> => Promise.all(["a", "b"].map((name) => store.set([key, name], VALUE, expiry))),
    (): Promise<unknown> => store.set(key, Uint8Array.of(0xff, index), expiry),
  ];
  return writes[index % 10]?.() ?? store.set(key, VALUE, expiry);
}

async function fill(url: string, count: number): Promise<void> {
  await using store = await connect(url);
  await load(store, count, writeMixed);
}

const rows: string[][] = [];

/** Runs the command in a 256 MB heap. It throws unless the exit code is 0, so a verify that is listed agreed. */
function step(label: string, keys: number, args: string[], stdout: number | "ignore" = "ignore"): void {
  const started = performance.now();
  execFileSync("node", ["--max-old-space-size=256", "dist/bin.js", ...args], { stdio: ["ignore", stdout, "inherit"] });
  rows.push([label, rounded(keys), rounded((keys * 1_000) / (performance.now() - started))]);
}

const [source, target] = [`${redisUrl}/1`, `${redisUrl}/2`];
const table = `dynamodb://transfer?endpoint=${dynamodbEndpoint}`;
const folder = scratchFolder();
const admin = new Redis(redisUrl);

await admin.flushall("SYNC");
await fill(source, 100_000);
execFileSync("node", ["dist/bin.js", "table", "create", "--url", table]);
step("copy, Redis to DynamoDB Local", 100_000, ["copy", source, table]);
const file = openSync(`${folder}/export.jsonl`, "w");
step("export from DynamoDB Local", 100_000, ["export", "--url", table], file);
closeSync(file);
step("import into Redis", 100_000, ["import", `${folder}/export.jsonl`, "--url", target]);
step("verify, the first Redis against the last", 100_000, ["verify", source, target]);
rmSync(folder, { recursive: true });

await admin.flushall("SYNC");
await fill(source, 1_000_000);
step("copy, Redis to Redis", 1_000_000, ["copy", source, target]);
step("verify", 1_000_000, ["verify", source, target]);
await admin.flushall("SYNC");
admin.disconnect();

send({ table: ["The command line on mixed keys, in a 256 MB heap", ["step", "keys", "keys a second"], rows] });
