// Indexes a text file and looks words up: npm run words -- FILE WORD...

import { batching, namespace } from "polykv";
import { openStore } from "../open.js";
import { indexWords } from "./index.js";
import { lookUp } from "./lookup.js";
import { occurrences, readText } from "./words.js";

async function main([file, ...asked]: string[]): Promise<void> {
  if (!file) throw new Error("Usage: npm run words -- FILE WORD...");
  const text = await readText(file);
  await using root = await openStore();
  const store = root.with(namespace("polykv-words"), batching());
  await store.deletePrefix("");

  const started = performance.now();
  const total = await indexWords(store, occurrences(text), 256);
  console.log(`${total} words`);
  console.error(`Indexed ${Math.round((total * 1_000) / (performance.now() - started))} words a second.`);

  for (const word of asked) {
    const positions = await lookUp(store, word);
    const shown = positions.length > 10 ? [...positions.slice(0, 10), "…"] : positions;
    console.log(`${word}: ${positions.length}${shown.length > 0 ? ` at ${shown.join(" ")}` : ""}`);
  }
}

await main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
