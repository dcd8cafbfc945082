export { abortable } from "./abortable.js";
export { batching } from "./batching/batching.js";
export { type Caching, type CachingOptions, caching } from "./caching/caching.js";
export { eventuallyConsistent } from "./eventually-consistent.js";
export { namespace } from "./namespace.js";
export type { Profile } from "./profiling/profile.js";
export { type Profiling, type ProfilingOptions, profiling } from "./profiling/profiling.js";
