/** An argument of a Redis command. */
export type Arg = string | Buffer;

/**
 * A command as Redis reads it. ioredis would flatten and convert the arguments, and once any is
 * bytes, as a write's log key is, copy each of the others on its own.
 */
export function encodeCommand(name: string, args: readonly Arg[]): Arg {
  let text = `*${args.length + 1}\r\n$${name.length}\r\n${name}\r\n`;
  let pieces: Buffer[] | undefined;
  for (const arg of args) {
    if (typeof arg === "string") {
      text += `$${Buffer.byteLength(arg)}\r\n${arg}\r\n`;
    } else {
      pieces ??= [];
      pieces.push(Buffer.from(`${text}$${arg.length}\r\n`), arg);
      text = "\r\n";
    }
  }
  if (!pieces) return text;
  pieces.push(Buffer.from(text));
  return Buffer.concat(pieces);
}
