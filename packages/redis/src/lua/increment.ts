import { type Script, script } from "./script.js";
import { ADD, CLOCK } from "./shared.js";

/**
 * Increments records, each on its own. ARGV, for each key: a ttl or none, the number of amounts, and
 * those. Replies for each key with the number it held, an error code, or Redis's own error: raising
 * that would hide that the keys before were written.
 */
export const INCREMENT: Script = script(
  CLOCK,
  ADD,
  `
local function increment(key, ttl, first, last)
  local stored = redis.pcall('GET', key)
  if type(stored) == 'table' then return stored.err:find('^WRONGTYPE') and 'WRONG_TYPE' or stored end
  local total, start = add(stored, ARGV, first, last)
  if not total then return start end
  local left = ttl ~= 'none' and redis.pcall('PTTL', key)
  if type(left) == 'table' then return left end
  local written = left and left < 0 and redis.pcall('SET', key, total, 'PX', ttl) or redis.pcall('SET', key, total, 'KEEPTTL')
  return written.err and written or start
end
local replies, at = {}, 1
for index, key in ipairs(KEYS) do
  local last = at + 1 + ARGV[at + 1]
  replies[index] = increment(key, ARGV[at], at + 2, last)
  at = last + 1
end
return replies
`,
);
