import { createHash } from "node:crypto";
import type { Span } from "../data/span.js";
import { byteSize } from "../data/stored.js";
import { rangePages } from "./ranges.js";
import type { Channel } from "./session/channel.js";

/** The SHA-256 of each name and value in order, each led by its length and a colon. */
export async function checksum(
  channel: Channel,
  key: string,
  span: Span<string> | undefined,
): Promise<{ count: number; bytes: number; digest: string }> {
  const hash = createHash("sha256");
  let count = 0;
  let bytes = 0;
  for await (const page of rangePages(channel, { key, span, reverse: false, limit: Infinity })) {
    count += page.length;
    for (const part of page.flatMap(({ name, value }) => [name, value])) {
      const size = byteSize(part);
      hash.update(`${size}:`).update(part);
      bytes += size;
    }
  }
  return { count, bytes, digest: hash.digest("hex") };
}
