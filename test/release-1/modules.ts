import { join } from "node:path";
import { buildRelease1 } from "./build.js";

const folder = await buildRelease1();

async function load(build, ...entries) {
  return Object.assign({}, ...(await Promise.all(entries.map((entry) => import(join(folder, build, `${entry}.js`))))));
}

/** Release 1's library, with the random programs of its tests. It shares no code with today's. */
export const release1 = await load("whole", "index", "redis", "dynamodb", "actions");

/** Release 1's conformance suite, memory adapter and random programs, unchanged, importing today's `polykv`. */
export const onToday = await load("on-today", "testing", "memory", "actions");
