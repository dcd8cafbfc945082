import { loadRelease1 } from "./build.js";

/** Release 1's library, with the random programs of its tests. It shares no code with today's. */
export const release1 = await loadRelease1("whole", "index", "redis", "dynamodb", "actions");

/** Release 1's conformance suite, memory adapter and random programs, unchanged, importing today's `polykv`. */
export const onToday = await loadRelease1("on-today", "testing", "memory", "actions");
