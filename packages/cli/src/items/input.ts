import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";

/** The bytes of a file, unpacked if it is gzip. */
export async function* unpacked(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const { head, all } = await peek(input, 2);
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* all;
  try {
    // A failure of either stream is thrown by the loop over the last.
    yield* pipeline(all, createGunzip(), () => {});
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (!code?.startsWith("Z_")) throw error;
    throw new Error(`the gzip file is ${code === "Z_BUF_ERROR" ? "cut off" : "damaged"}; export the data again`);
  }
}

/** At least the first `length` bytes, if there are that many, and the input from its start. */
export async function peek(
  input: AsyncIterable<Buffer>,
  length: number,
): Promise<{ head: Buffer; all: AsyncGenerator<Buffer> }> {
  const chunks = input[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < length) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => chunks };
    } finally {
      await chunks.return?.();
    }
  }
  return { head, all: all() };
}
