import { type Script, script } from "./script.js";
import { CLOCK, ENTRIES, UPKEEP } from "./shared.js";

/**
 * One page of a partition. ARGV: forward, backward or delete; two lex bounds; a limit. Replies with
 * the entries or the number removed, and the last name looked at if more may follow.
 */
export const PARTITION: Script = script(
  CLOCK,
  ENTRIES,
  UPKEEP,
  `
local p = { names = KEYS[1], values = KEYS[2], deadlines = KEYS[3] }
local action, low, high, limit = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
-- A read must work where writes are refused, so upkeep may fail.
pcall(tidy, p)
local names = action == 'backward' and redis.call('ZRANGE', p.names, high, low, 'BYLEX', 'REV', 'LIMIT', 0, limit)
  or redis.call('ZRANGE', p.names, low, high, 'BYLEX', 'LIMIT', 0, limit)

if action == 'delete' then
  local removed = 0
  for _, name in ipairs(names) do
    if entry(p, name) then removed = removed + 1 end
  end
  forget(p, names)
  pcall(tidy, p)
  return { removed, names[limit] or false }
end

local entries, bytes = {}, 0
for _, name in ipairs(names) do
  local value = entry(p, name)
  if value then
    entries[#entries + 1] = name
    entries[#entries + 1] = value
    bytes = bytes + #value
    if bytes > 1000000 then return { entries, name } end
  end
end
return { entries, names[limit] or false }
`,
);

/** Whether a partition has a live entry. KEYS: its names and deadlines. */
export const IS_LIVE: Script = script(
  CLOCK,
  `return redis.call('ZCARD', KEYS[1]) > redis.call('ZCOUNT', KEYS[2], '-inf', digits(now())) and 1 or 0`,
);
