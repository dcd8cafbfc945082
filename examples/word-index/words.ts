import { readFile } from "node:fs/promises";

/** A word in lower case, and its line and column. */
export interface Occurrence {
  word: string;
  position: string;
}

/** Longer runs of letters are cut into several words, so that each fits in a key. */
const WORD = /[\p{L}\p{N}\p{M}]{1,100}/gu;

export function normalise(word: string): string {
  return word.normalize().toLowerCase();
}

export function* occurrences(text: string): Generator<Occurrence> {
  for (const [index, line] of text.split(/\r\n|\r|\n/).entries()) {
    for (const match of line.matchAll(WORD))
      yield { word: normalise(match[0]), position: `${index + 1}:${match.index + 1}` };
  }
}

/** Reads UTF-16 where the file is marked so, and otherwise UTF-8. */
export async function readText(file: string): Promise<string> {
  const bytes = await readFile(file);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // Refused below.
  }
  throw new Error(`${file} is not text in UTF-8, or in UTF-16 with a byte-order mark; save it as UTF-8`);
}
