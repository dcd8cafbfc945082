import { isUtf8 } from "node:buffer";

/** The longest line, in bytes or UTF-16 units. It holds any value, however much of it is escaped. */
export const LONGEST_LINE = 8_000_000;

/** A file's fault, at a line counted from 1. */
export class LineError extends Error {
  constructor(line: number, message: string) {
    super(`line ${line}: ${message}`);
  }
}

type Encoding = "utf8" | "utf16le" | "utf16be";

/** The numbered lines of a file in UTF-8 or UTF-16, with any line ending. Bytes that are not text are an error. */
export async function* readLines(input: AsyncIterable<Buffer>): AsyncGenerator<[number, string]> {
  let encoding: Encoding | undefined;
  let bytes: Buffer = Buffer.alloc(0);
  let partial = "";
  let afterCR = false;
  let number = 1;
  for await (const chunk of input) {
    bytes = Buffer.concat([bytes, chunk]);
    if (!encoding && bytes.length < 4) continue;
    encoding ??= detect(bytes);
    // Lines are cut before they are decoded, so that a bad byte has a line number.
    const whole = encoding === "utf8" ? bytes.length : bytes.length & ~1;
    const units = toUnits(bytes.subarray(0, whole), encoding);
    bytes = bytes.subarray(whole);
    const pieces = (afterCR ? units.replace(/^\n/, "") : units).split(/\r\n|\r|\n/);
    if (units) afterCR = units.endsWith("\r");
    for (const [index, piece] of pieces.entries()) {
      partial += piece;
      if (partial.length > LONGEST_LINE)
        throw new LineError(number, `it is too long, at over ${LONGEST_LINE} characters`);
      if (index === pieces.length - 1) break;
      yield [number, decode(partial, encoding, number++)];
      partial = "";
    }
  }
  if (encoding && bytes.length > 0) throw new LineError(number, "the file is cut off in the middle of a character");
  yield [number, decode(encoding ? partial : bytes.toString("latin1"), encoding ?? "utf8", number)];
}

function detect(start: Buffer): Encoding {
  const [a, b, c, d] = start;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) throw new LineError(1, "the file is UTF-32; save it as UTF-8");
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf16le";
  return (a === 0xfe && b === 0xff) || a === 0 ? "utf16be" : "utf8";
}

function toUnits(bytes: Buffer, encoding: Encoding): string {
  if (encoding === "utf8") return bytes.toString("latin1");
  return (encoding === "utf16be" ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
}

function decode(units: string, encoding: Encoding, line: number): string {
  if (encoding !== "utf8") {
    if (units.isWellFormed()) return units;
    throw new LineError(line, "it is not valid UTF-16; export the data again");
  }
  const bytes = Buffer.from(units, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  throw new LineError(line, "it is not valid UTF-8, or is cut off; save the file as UTF-8 or UTF-16");
}
