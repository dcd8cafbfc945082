/**
 * Redis has no rollback, so steps only read, and note their writes for later. Removals come last: in a slot
 * on the move, a key that has been emptied takes no more commands.
 */
const PENDING = `
local additions, removals
local REMOVES = { UNLINK = true, SREM = true, HDEL = true, ZREM = true }
local function later(command, ...)
  local pending = REMOVES[command] and removals or additions
  pending[#pending + 1] = { command, ... }
end
-- unpack fails at 8,000 values. The slice is even, so pairs stay whole.
local function laterAll(command, key, args, first)
  for at = first, #args, 1000 do later(command, key, unpack(args, at, math.min(at + 999, #args))) end
end
`;

/** The same few moves on a record and on an ordered value. A ttl is digits, 'none' or 'keep'. */
const CELLS = `
local function typeOf(at)
  if at.key then return redis.call('TYPE', at.key).ok end
  return entry(at, at.name) and 'string' or 'none'
end
local function isOther(at, wanted)
  local held = typeOf(at)
  return held ~= wanted and held ~= 'none'
end
local function valueOf(at)
  if at.key then return redis.call('GET', at.key) end
  return (entry(at, at.name))
end
local function expires(at)
  if at.key then return redis.call('PTTL', at.key) >= 0 end
  return select(2, entry(at, at.name)) ~= nil
end
local function put(at, value, ttl)
  if at.key and ttl == 'none' then return later('SET', at.key, value) end
  if at.key and ttl == 'keep' then return later('SET', at.key, value, 'KEEPTTL') end
  if at.key then return later('SET', at.key, value, 'PX', ttl) end
  local deadline
  if ttl == 'keep' then deadline = select(2, entry(at, at.name)) elseif ttl ~= 'none' then deadline = now() + ttl end
  later('HSET', at.values, at.name, (deadline and digits(deadline) or '') .. ':' .. value)
  later('ZADD', at.names, 0, at.name)
  if deadline then later('ZADD', at.deadlines, digits(deadline), at.name) else later('ZREM', at.deadlines, at.name) end
end
local function setExpiry(at, ttl)
  if not at.key then put(at, valueOf(at) or '', ttl)
  elseif ttl == 'none' then later('PERSIST', at.key)
  else later('PEXPIRE', at.key, ttl) end
end
local function drop(at)
  if at.key then return later('UNLINK', at.key) end
  later('ZREM', at.names, at.name)
  later('HDEL', at.values, at.name)
  later('ZREM', at.deadlines, at.name)
end
`;

/** Each step returns whether its condition held and the value it found, or else an error code. */
const STEPS = `
local function edit(at, wanted, command, args, first)
  if isOther(at, wanted) then return 'WRONG_TYPE' end
  laterAll(command, at.key, args, first)
  if first == 2 and args[1] ~= 'none' then setExpiry(at, args[1]) end
  return true
end

local steps = {}
function steps.check(at, args)
  if isOther(at, 'string') then return 'WRONG_TYPE' end
  local current = valueOf(at)
  local held = (args[1] == 'none' and not current) or (args[1] == 'any' and current)
    or (args[1] == 'value' and current == args[2])
  if held then return true end
  return false, current
end
function steps.swap(at, args)
  if args[3] == 'none' then drop(at) else put(at, args[4], args[6] and not expires(at) and args[6] or args[5]) end
  return steps.check(at, args)
end
function steps.set(at, args) put(at, args[1], args[2]) return true end
function steps.discard(at) drop(at) return true end
function steps.getAndDelete(at)
  if isOther(at, 'string') then return 'WRONG_TYPE' end
  drop(at)
  return true, valueOf(at)
end
function steps.delete(at) drop(at) return typeOf(at) ~= 'none' end
function steps.expire(at, args) setExpiry(at, args[1]) return typeOf(at) ~= 'none' end
function steps.incrBy(at, args)
  if isOther(at, 'string') then return 'WRONG_TYPE' end
  local current = valueOf(at)
  local total, code = add(current, args, 2, #args)
  if not total then return code end
  put(at, total, (args[1] == 'none' or expires(at)) and 'keep' or args[1])
  return true, current
end
function steps.sAdd(at, args) return edit(at, 'set', 'SADD', args, 2) end
function steps.sRem(at, args) return edit(at, 'set', 'SREM', args, 1) end
function steps.sAddNX(at, args)
  local outcome = steps.sAdd(at, args)
  return outcome ~= true and outcome or redis.call('SISMEMBER', at.key, args[2]) == 0
end
function steps.sRemXX(at, args)
  local outcome = steps.sRem(at, args)
  return outcome ~= true and outcome or redis.call('SISMEMBER', at.key, args[1]) == 1
end
function steps.hSet(at, args) return edit(at, 'hash', 'HSET', args, 2) end
function steps.hDel(at, args) return edit(at, 'hash', 'HDEL', args, 1) end
function steps.hSetNX(at, args)
  if isOther(at, 'hash') then return 'WRONG_TYPE' end
  local current = redis.call('HGET', at.key, args[1])
  later('HSET', at.key, args[1], args[2])
  return not current, current
end
local function addToField(at, field, amounts, first, last)
  local current = redis.call('HGET', at.key, field)
  local total, start = add(current, amounts, first, last)
  if not total then return start end
  -- HSET would drop the field's own expiry. A difference past the safe range is not exact, so it goes by way of zero.
  if math.abs(total - start) <= SAFE then
    later('HINCRBY', at.key, field, digits(total - start))
  else
    later('HINCRBY', at.key, field, digits(-start))
    later('HINCRBY', at.key, field, total)
  end
  return true, current
end
function steps.hIncrBy(at, args)
  if isOther(at, 'hash') then return 'WRONG_TYPE' end
  return addToField(at, args[1], args, 2, #args)
end
function steps.hEdit(at, args)
  if isOther(at, 'hash') then return 'WRONG_TYPE' end
  local first = 3
  for _ = 1, tonumber(args[2]) do
    local last = first + 1 + args[first + 1]
    local outcome = addToField(at, args[first], args, first + 2, last)
    if outcome ~= true then return outcome end
    first = last + 1
  end
  laterAll('HSET', at.key, args, first)
  if args[1] ~= 'none' then setExpiry(at, args[1]) end
  return true
end
function steps.zAdd(at, args)
  later('ZADD', at.scores, args[1], at.name)
  if args[2] == 'value' then later('HSET', at.values, at.name, args[3]) end
  return true
end
function steps.zAddNX(at, args)
  return steps.zAdd(at, args) and not redis.call('ZSCORE', at.scores, at.name)
end
function steps.zRem(at)
  later('ZREM', at.scores, at.name)
  later('HDEL', at.values, at.name)
  return true
end
function steps.zSwap(at, args)
  if args[1] == 'none' then steps.zRem(at) else steps.zAdd(at, args) end
  local found, expected = redis.call('ZSCORE', at.scores, at.name), args[4]
  if not found then return not tonumber(expected) end
  if expected == 'lower' then return tonumber(found) < tonumber(args[1]), found end
  if expected == 'higher' then return tonumber(found) > tonumber(args[1]), found end
  return tonumber(found) == tonumber(expected), found
end
function steps.zIncrBy(at, args)
  local sum = tonumber(redis.call('ZSCORE', at.scores, at.name) or '0') + tonumber(args[1])
  if sum ~= sum then return 'INVALID_ARGUMENT' end
  later('ZINCRBY', at.scores, args[1], at.name)
  return true
end
`;

const MAIN = `
function library.write(keys, args)
  additions, removals = {}, {}
  local input, replies, partitions, allHeld = reader(keys, args, 0), {}, {}, true
  while input.hasMore() do
    local at, step, own = input.address(), steps[input.arg()], {}
    for index = 1, tonumber(input.arg()) do own[index] = input.arg() end
    local outcome, found = step(at, own)
    if type(outcome) == 'string' then return redis.error_reply('POLYKV ' .. outcome .. ' ' .. #replies / 2) end
    if at.names then partitions[at.names] = at end
    allHeld = allHeld and outcome
    replies[#replies + 1] = outcome and 1 or 0
    replies[#replies + 1] = found or false
  end
  if not allHeld then return replies end

  -- A command that the user's ACL forbids must not stop the writes halfway.
  for _, pending in ipairs(redis.acl_check_cmd and { additions, removals } or {}) do
    for _, command in ipairs(pending) do
      if not redis.acl_check_cmd(unpack(command)) then return redis.error_reply('NOPERM ' .. command[1]) end
    end
  end
  for _, command in ipairs(additions) do redis.call(unpack(command)) end
  for _, command in ipairs(removals) do unlessGone(unpack(command)) end
  -- The write stands even if upkeep fails.
  for _, partition in pairs(partitions) do pcall(tidy, partition) end
  return replies
end
`;

/**
 * Applies all steps or none. Arguments, for each step: its address, its name, the number of its
 * arguments, and those. Replies with two items a step: whether its condition held, and what it found.
 */
export const WRITE: string = [PENDING, CELLS, STEPS, MAIN].join("");
