import { createInterface } from "node:readline";
import { type Endpoint, nameOf } from "../endpoint.js";
import { skip } from "../items/inspector.js";
import type { Run } from "../run.js";
import { counted, quoted } from "../words.js";
import { keysUnder } from "./keys.js";

/** How many keys are deleted at a time. A sorted set or partition counts as several. */
const BATCH = 500;
const COLLECTION_WEIGHT = 25;

export async function remove(
  run: Run,
  keys: readonly string[],
  { name, prefix, yes }: { name?: string; prefix?: string; yes?: boolean },
): Promise<void> {
  if (keys.length > 0 === (prefix !== undefined)) throw new Error("give either the keys to delete, or --prefix");
  const deleted = await (prefix === undefined ? removeKeys(run, keys, name) : removePrefix(run, prefix, yes));
  await run.conclude({ deleted }, `Deleted ${counted(deleted, "key")}.`);
}

async function removeKeys(run: Run, keys: readonly string[], name: string | undefined): Promise<number> {
  const { store } = await run.open();
  let deleted = 0;
  for (const key of keys) {
    // The record goes first, so that a failure is reported as that of `delete`.
    const removed = [await store.delete(name === undefined ? key : [key, name])];
    const more = name === undefined ? await Promise.all([store.zClear(key), store.deleteRange(key)]) : [];
    if ([...removed, ...more].some(Boolean)) deleted++;
  }
  return deleted;
}

/** Deletes what `scan` lists, and counts as it does. */
async function removePrefix(run: Run, prefix: string, yes = false): Promise<number> {
  // As an unset variable of the shell gives it.
  if (prefix === "") throw new Error("--prefix is empty, which would delete every key; give at least one character");
  if (!yes && !process.stdin.isTTY)
    throw new Error("--prefix asks first, and there is no terminal to ask on; pass --yes");
  const endpoint = await run.open();
  const total = yes ? undefined : await confirm(run, endpoint, prefix);
  if (total === 0) return 0;

  const { store } = endpoint;
  let batch: { key: string; type: string }[] = [];
  let weight = 0;
  let deleted = 0;
  async function flush(): Promise<void> {
    const keysOf = (isWanted: (type: string) => boolean): string[] =>
      batch.filter(({ type }) => isWanted(type)).map(({ key }) => key);
    await Promise.all([
      store.deleteMany(keysOf((type) => !isCollection(type))),
      ...keysOf((type) => type === "sortedSet").map((key) => store.zClear(key)),
      ...keysOf((type) => type === "partition").map((key) => store.deleteRange(key)),
    ]);
    deleted += batch.length;
    [batch, weight] = [[], 0];
    run.progress.show("Keys deleted", deleted, total && Math.min(1, deleted / total));
  }
  for await (const found of keysUnder(endpoint, prefix, (key, detail) =>
    skip(run, key, `polykv cannot delete ${detail}`),
  )) {
    batch.push(found);
    weight += isCollection(found.type) ? COLLECTION_WEIGHT : 1;
    if (weight >= BATCH) await flush();
  }
  await flush();
  return deleted;
}

function isCollection(type: string): boolean {
  return type === "sortedSet" || type === "partition";
}

/** Counts the keys, and throws unless the user then agrees. */
async function confirm(run: Run, endpoint: Endpoint, prefix: string): Promise<number> {
  let total = 0;
  for await (const _ of keysUnder(endpoint, prefix, () => {}))
    if (++total % 100 === 0) run.progress.show("Keys found", total);
  if (total === 0) return 0;
  run.progress.clear();
  process.stderr.write(`Delete ${counted(total, "key")} under ${quoted(prefix)} from ${nameOf(run.url)}? [y/N] `);
  const answers = createInterface({ input: process.stdin });
  const { value = "" } = await answers[Symbol.asyncIterator]().next();
  answers.close();
  if (!/^y(es)?$/i.test(value.trim())) throw new Error("nothing was deleted");
  run.progress.restart();
  return total;
}
