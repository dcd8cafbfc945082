// Loaded here so that a missing client is named at import, and not at the first call.
import "ioredis";

export type { InvalidationBus, Patience } from "@polykv/core";
export { type RedisOptions, type RedisServer, redis, redisBus } from "@polykv/redis";
