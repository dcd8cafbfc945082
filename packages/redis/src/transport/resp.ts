/** An argument of a Redis command. */
export type Arg = string | Buffer;

/** The line before an argument, for the commonest sizes. */
const HEADS = Array.from({ length: 256 }, (_, size) => headOf(size));

/**
 * A command as Redis reads it, with a character for each byte. ioredis would flatten and convert the
 * arguments, and once any is bytes, as a write's log key is, copy each of the others on its own.
 */
export function encodeCommand(name: string, args: readonly Arg[]): string {
  let text = `*${args.length + 1}${headOf(name.length)}${name}`;
  for (const arg of args) {
    const bytes = toLatin1(arg);
    text += (HEADS[bytes.length] ?? headOf(bytes.length)) + bytes;
  }
  return `${text}\r\n`;
}

function headOf(size: number): string {
  return `\r\n$${size}\r\n`;
}

function toLatin1(arg: Arg): string {
  if (typeof arg !== "string") return arg.toString("latin1");
  return isAscii(arg) ? arg : Buffer.from(arg).toString("latin1");
}

function isAscii(text: string): boolean {
  // A call into Node costs more than a look at a few characters.
  if (text.length > 20) return Buffer.byteLength(text) === text.length;
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) > 0x7f) return false;
  return true;
}
