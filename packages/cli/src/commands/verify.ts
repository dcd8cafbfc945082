import { isDeepStrictEqual } from "node:util";
import { batching } from "@polykv/decorators";
import type { Item, RawStore } from "../items/item.js";
import { isUncarriable, type Located, pagesOf, scanWindows } from "../items/read.js";
import { counted, type Run } from "../run.js";

/** A copy sets each expiry anew from the time left, which can move it by as long as a write takes. */
const EXPIRY_SLACK_MS = 5_000;

export async function verify(run: Run, firstUrl: string, secondUrl: string, prefix: string): Promise<void> {
  const first = (await run.open(firstUrl)).with(batching());
  const second = (await run.open(secondUrl)).with(batching());
  let compared = 0;
  let differing = 0;

  async function pass(store: RawStore, differenceOf: (found: Located) => Promise<string | undefined>): Promise<void> {
    for await (const window of scanWindows(run, store, prefix)) {
      const differences = await Promise.all(
        window.map((found) =>
          differenceOf(found).catch((error: unknown) => (isUncarriable(error) ? "unreadable" : Promise.reject(error))),
        ),
      );
      for (const [index, difference] of differences.entries()) {
        if (difference === undefined) continue;
        const { key, type } = window[index] as Located;
        differing++;
        // Set at once, since a reader that stops early ends the process.
        run.failed = true;
        await run.print({ key, type, difference }, `${key}\t${type}\t${difference}`);
      }
      if (store === first) compared += window.length;
      run.progress("Keys compared", compared);
    }
  }

  await pass(first, (found) => compare(first, second, found));
  await pass(second, async (found) => ((await has(first, found)) ? undefined : "only in the second"));
  if (differing > 0) run.fail(`the stores differ in ${counted(differing, "key")}`);
  else if (compared === 0) run.say(`Neither store has any key${prefix && " with this prefix"}.`);
  else run.say(`The stores agree on ${counted(compared, "key")}.`);
}

async function compare(first: RawStore, second: RawStore, found: Located): Promise<string | undefined> {
  const [ours, theirs] = [itemsOf(first, found), itemsOf(second, found)];
  for (let isStart = true; ; isStart = false) {
    const [a, b] = await Promise.all([ours.next(), theirs.next()]);
    if (a.done && b.done) return undefined;
    if (b.done && isStart) return (await has(second, found)) ? "type differs" : "only in the first";
    if (a.done || b.done) return "content differs";
    const [{ expiresAt: ourEnd = Infinity, ...our }, { expiresAt: theirEnd = Infinity, ...their }] = [a.value, b.value];
    if (!isDeepStrictEqual(our, their)) return "content differs";
    if (ourEnd !== theirEnd && Math.abs(ourEnd - theirEnd) > EXPIRY_SLACK_MS) return "expiry differs";
  }
}

async function* itemsOf(store: RawStore, found: Located): AsyncGenerator<Item> {
  for await (const page of pagesOf(store, found)) yield* page;
}

/** Whether the key holds anything in the keyspace where it was found. */
async function has(store: RawStore, { key, type }: Located): Promise<boolean> {
  if (type === "sortedSet") return (await store.zRangeByScore(key, { limit: 1 })).length > 0;
  if (type === "partition") return (await store.range(key, { limit: 1 }).toArray()).length > 0;
  return store.exists(key);
}
