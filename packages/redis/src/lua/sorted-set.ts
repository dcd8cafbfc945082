import { type Script, script } from "./script.js";

/**
 * Reads between two positions by rank, as Redis's lex commands are undefined among mixed scores.
 * ARGV: count, forward or backward; a score and a member for each end; a limit; values or bare.
 * Or ARGV: clear; a limit.
 */
export const SORTED_SET: Script = script(`
local scores, values, action = KEYS[1], KEYS[2], ARGV[1]

if action == 'clear' then
  local members = redis.call('ZRANGE', scores, 0, ARGV[2] - 1)
  if #members > 0 then
    redis.call('ZREM', scores, unpack(members))
    redis.call('HDEL', values, unpack(members))
  end
  return { #members, redis.call('EXISTS', scores) }
end

-- Lua's own < follows the server's locale.
local function isBefore(a, b)
  for at = 1, math.min(#a, #b) do
    local x, y = a:byte(at), b:byte(at)
    if x ~= y then return x < y end
  end
  return #a < #b
end

-- The number of members before a position, by binary search among those of its score.
local function rank(score, member)
  if score == 'end' then return redis.call('ZCARD', scores) end
  local low = redis.call('ZCOUNT', scores, '-inf', '(' .. score)
  local high = member == '' and low or redis.call('ZCOUNT', scores, '-inf', score)
  while low < high do
    local middle = math.floor((low + high) / 2)
    if isBefore(redis.call('ZRANGE', scores, middle, middle)[1], member) then low = middle + 1 else high = middle end
  end
  return low
end

local from, to = rank(ARGV[2], ARGV[3]), rank(ARGV[4], ARGV[5])
if action == 'count' then return to - from end

local limit = tonumber(ARGV[6])
local count = limit < 0 and to - from or math.min(limit, to - from)
if count == 0 then return {} end
local first = action == 'forward' and from or redis.call('ZCARD', scores) - to
local page = redis.call(action == 'forward' and 'ZRANGE' or 'ZREVRANGE', scores, first, first + count - 1, 'WITHSCORES')
if ARGV[7] == 'bare' then return page end

local entries = {}
for at = 1, #page, 2 do
  entries[#entries + 1] = page[at]
  entries[#entries + 1] = page[at + 1]
  entries[#entries + 1] = redis.call('HGET', values, page[at])
end
return entries
`);
