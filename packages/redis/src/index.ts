export { redis } from "./adapter.js";
export { redisBus } from "./bus/bus.js";
export type { RedisOptions } from "./login.js";
export type { RedisServer } from "./options.js";
export { loadIoredis } from "./transport/ioredis.js";
