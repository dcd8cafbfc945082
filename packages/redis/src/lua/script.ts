import { createHash } from "node:crypto";

/** A fixed Lua script. Users' text reaches it only through KEYS and ARGV. */
export interface Script {
  readonly source: string;
  readonly sha: string;
}

/** Joins pieces of Lua. Comments and indents stay in this repository and off the wire. */
export function script(...pieces: string[]): Script {
  const source = pieces.join("\n").replace(/^\s*(--.*\n\s*)*/gm, "");
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}
