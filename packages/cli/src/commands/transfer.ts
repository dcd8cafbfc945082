import { open } from "node:fs/promises";
import { END_LINE, formatLine, HEADER_LINE } from "../items/format.js";
import { LONGEST_LINE } from "../items/lines.js";
import { readExport } from "../items/parse.js";
import { readStore } from "../items/read.js";
import { Writer } from "../items/writer.js";
import { counted, type Run } from "../run.js";

/** Lines are written in pieces of about this length. */
const WRITE_LENGTH = 65_536;

export async function exportItems(run: Run, prefix: string): Promise<void> {
  const store = await run.open();
  let count = 0;
  await run.write(HEADER_LINE);
  for await (const items of readStore(run, store, prefix)) {
    let lines = "";
    for (const item of items) {
      const line = formatLine(item);
      if (line.length > LONGEST_LINE) {
        run.fail(`skipped ${JSON.stringify(item.key)}: the ${item.type} is too large for a line of an export`);
        continue;
      }
      count++;
      lines += line;
      if (lines.length < WRITE_LENGTH) continue;
      await run.write(lines);
      lines = "";
    }
    await run.write(lines);
    run.progress("Items exported", count);
  }
  await run.write(END_LINE);
  run.say(`Exported ${counted(count, "item")}.`);
}

export async function importItems(run: Run, file: string, prefix: string): Promise<void> {
  const input = file === "-" ? process.stdin : (await open(file)).createReadStream();
  const writer = new Writer(run, await run.open(), "imported");
  await writer.drain(async () => {
    for await (const item of readExport(input)) if (item.key.startsWith(prefix)) await writer.add(item);
  });
}

export async function copy(run: Run, from: string, to: string, prefix: string): Promise<void> {
  if (from === to) throw new Error("both URLs name the same store");
  const source = await run.open(from);
  const writer = new Writer(run, await run.open(to), "copied");
  await writer.drain(async () => {
    for await (const items of readStore(run, source, prefix)) for (const item of items) await writer.add(item);
  });
}
