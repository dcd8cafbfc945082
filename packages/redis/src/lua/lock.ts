import { type Script, script } from "./script.js";
import { CLOCK } from "./shared.js";

/**
 * Takes a lock, or changes its lease. ARGV: lock or lease; the owner; a ttl. The hash has no Redis
 * expiry, so its token outlives every lease and no volatile eviction drops it.
 */
export const LOCK: Script = script(
  CLOCK,
  `
local key, action, owner, ttl = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3])
local lock = redis.call('HMGET', key, 'owner', 'until', 'token')
local isHeld = lock[2] and tonumber(lock[2]) > now()

if action == 'lease' then
  if not isHeld or lock[1] ~= owner then return 0 end
  redis.call('HSET', key, 'until', ttl == 0 and '0' or digits(now() + ttl))
  return 1
end

if isHeld and lock[1] ~= owner then return false end
local token = (lock[3] or 0) + 1
redis.call('HSET', key, 'owner', owner, 'until', digits(now() + ttl), 'token', digits(token))
return token
`,
);
