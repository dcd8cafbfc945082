/** The server's time in milliseconds, and numbers as exact text: Lua's own keeps only 14 digits. */
export const CLOCK: string = `
local clock
local function now()
  if not clock then
    local time = redis.call('TIME')
    clock = time[1] * 1000 + math.floor(time[2] / 1000)
  end
  return clock
end
-- %d is the faster, but a 32-bit Redis cuts it short.
local function digits(number) return string.format(number < 2^31 and number > -2^31 and '%d' or '%.0f', number) end
`;

/** Adds amounts to a counter, skipping any that overflows. Returns its new text and old number, or nil and a code. */
export const ADD: string = `
local SAFE = 9007199254740991
local function add(stored, amounts, first, last)
  local start = tonumber(stored or '0')
  local plain = not stored or (start and math.abs(start) <= SAFE and stored ~= '-0' and digits(start) == stored)
  if not plain then return nil, 'NOT_AN_INTEGER' end
  local total, added = start, false
  for at = first, last do
    local sum = total + amounts[at]
    if math.abs(sum) <= SAFE then total, added = sum, true end
  end
  if not added then return nil, 'OVERFLOW' end
  return digits(total), start
end
`;

/**
 * A partition is { names, values, deadlines }. An entry's deadline is stored with its value, so that no
 * eviction can part them; the deadlines key only finds the entries that are due for removal.
 */
export const ENTRIES: string = `
-- The value and the deadline of a live entry, or false.
local function entry(p, name)
  local stored = redis.call('HGET', p.values, name)
  if not stored then return false end
  local colon = stored:find(':', 1, true)
  local deadline = tonumber(stored:sub(1, colon - 1))
  if deadline and deadline <= now() then return false end
  return stored:sub(colon + 1), deadline
end
`;

/** Removes entries, and keeps expired ones from piling up. */
export const UPKEEP: string = `
local function forget(p, names)
  if #names == 0 then return end
  redis.call('ZREM', p.names, unpack(names))
  redis.call('HDEL', p.values, unpack(names))
  redis.call('ZREM', p.deadlines, unpack(names))
end
local function tidy(p)
  local expiring = redis.call('ZCARD', p.deadlines)
  if expiring > 0 then
    local expired = redis.call('ZRANGE', p.deadlines, '-inf', digits(now()), 'BYSCORE', 'LIMIT', 0, 1000)
    forget(p, expired)
    expiring = expiring - #expired
  end
  -- Where every entry expires, Redis drops the partition by itself after the last one.
  if expiring > 0 and expiring == redis.call('ZCARD', p.names) then
    local last = digits(tonumber(redis.call('ZRANGE', p.deadlines, -1, -1, 'WITHSCORES')[2]))
    for _, key in ipairs({ p.names, p.values, p.deadlines }) do redis.call('PEXPIREAT', key, last) end
  else
    for _, key in ipairs({ p.names, p.values, p.deadlines }) do redis.call('PERSIST', key) end
  end
end
`;

/** Reads the next address: a keyspace and a name from ARGV, and that keyspace's keys from KEYS. */
export const ADDRESSES: string = `
local keyAt, argAt = 0, 0
local function nextKey() keyAt = keyAt + 1 return KEYS[keyAt] end
local function nextArg() argAt = argAt + 1 return ARGV[argAt] end
local function nextAddress()
  local space, name = nextArg(), nextArg()
  if space == 'record' then return { key = nextKey() } end
  if space == 'sortedSet' then return { scores = nextKey(), values = nextKey(), name = name } end
  return { names = nextKey(), values = nextKey(), deadlines = nextKey(), name = name }
end
`;
