/**
 * `sortedSet` works between two positions by rank, as Redis's lex commands are undefined among mixed scores.
 * Arguments: count, forward or backward; a score and a member for each end; a limit; values or bare; keep or remove.
 * `clear` takes a limit.
 */
export const SORTED_SET: string = `
local function removeMembers(scores, values, members)
  if #members == 0 then return end
  redis.call('ZREM', scores, unpack(members))
  redis.call('HDEL', values, unpack(members))
end

function library.clear(keys, args)
  local members = redis.call('ZRANGE', keys[1], 0, args[1] - 1)
  local more = redis.call('ZCARD', keys[1]) > #members
  removeMembers(keys[1], keys[2], members)
  return { #members, more and 1 or 0 }
end

function library.sortedSet(keys, args)
  local scores, values, action = keys[1], keys[2], args[1]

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

  local from, to = rank(args[2], args[3]), rank(args[4], args[5])
  if action == 'count' then return to - from end

  local limit = tonumber(args[6])
  local count = limit < 0 and to - from or math.min(limit, to - from)
  if count == 0 then return {} end
  local first = action == 'forward' and from or redis.call('ZCARD', scores) - to
  local page = redis.call(action == 'forward' and 'ZRANGE' or 'ZREVRANGE', scores, first, first + count - 1, 'WITHSCORES')
  if args[7] == 'bare' and args[8] == 'keep' then return page end

  local entries, members = {}, {}
  for at = 1, #page, 2 do
    members[#members + 1] = page[at]
    entries[#entries + 1] = page[at]
    entries[#entries + 1] = page[at + 1]
    if args[7] == 'values' then entries[#entries + 1] = redis.call('HGET', values, page[at]) end
  end
  if args[8] == 'remove' then removeMembers(scores, values, members) end
  return entries
end
`;
