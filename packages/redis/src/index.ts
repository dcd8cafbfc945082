export { redis } from "./adapter.js";
export { redisBus } from "./bus.js";
export { loadIoredis } from "./ioredis.js";
export type { RedisServer } from "./settings.js";
