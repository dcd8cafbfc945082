import { type Script, script } from "./script.js";
import { CLOCK } from "./shared.js";

/**
 * Takes a lock, or changes its lease. ARGV: lock or lease; the owner; a ttl. A token is at least the
 * time in microseconds, so a released lock can be forgotten once no step of the clock can matter.
 * A held one has no Redis expiry, so that no volatile eviction drops it.
 */
export const LOCK: Script = script(
  CLOCK,
  `
local key, action, owner, ttl = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3])
local lock = redis.call('HMGET', key, 'owner', 'until', 'token')
local isHeld = lock[2] and tonumber(lock[2]) > now()

if action == 'lease' then
  if not isHeld or lock[1] ~= owner then return 0 end
  if ttl == 0 then redis.call('PEXPIRE', key, 3600000) end
  redis.call('HSET', key, 'until', ttl == 0 and '0' or digits(now() + ttl))
  return 1
end

if isHeld and lock[1] ~= owner then return false end
local token = math.max((lock[3] or 0) + 1, now() * 1000)
redis.call('HSET', key, 'owner', owner, 'until', digits(now() + ttl), 'token', digits(token))
redis.call('PERSIST', key)
return token
`,
);
