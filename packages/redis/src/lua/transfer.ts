// Arguments and replies travel as one JSON array each, which costs both sides far less than thousands of strings.

/**
 * Reads places until their replies fill the room. Arguments: the room in bytes, the longest value to send, then for
 * each place its keyspace, or a list of that, its cursor, and whether members go by rank. A place's reply is its type,
 * its expiry, its next cursor, a remark, then its contents. A value that is too long is replaced by its length. Most
 * places hold a value that lasts, so the reply for that is just the value.
 */
export const DUMP: string = `
function library.dump(keys, args)
  args = cjson.decode(args[1])
  local room, longest = args[1], args[2]
  local lastByte = digits(longest)
  local reply, size
  -- The nils keep room for a small key's contents, so that the table need not grow.
  local function begin(held, time) reply, size = { held, time, false, false, nil, nil, nil, nil }, 4 end
  local function add(text)
    local length = text and #text or 0
    if length > longest then text, length = length, 0 end
    size, room = size + 1, room - 64 - length
    reply[size] = text
  end
  -- As text, since cjson keeps only 14 digits.
  local function expiry(time) return time and time >= 0 and digits(math.min(time, 2^53 - 1)) or false end

  -- SSCAN and its like miss nothing that is there throughout, however the rest changes.
  local function walk(command, key, cursor, count, each)
    repeat
      local page = redis.call(command, key, cursor or '0', 'COUNT', count)
      cursor = page[1]
      each(page[2])
    until cursor == '0' or room <= 0
    return cursor ~= '0' and cursor
  end
  local function addAll(page) for _, text in ipairs(page) do add(text) end end

  local function members(scores, values, cursor, ranked)
    local hasValues = values ~= nil and redis.call('EXISTS', values) == 1
    local count = hasValues and '16' or '256'
    local function each(page)
      for at = 1, #page, 2 do
        add(page[at])
        add(page[at + 1])
        add(hasValues and redis.call('HGET', values, page[at]))
      end
    end
    if not ranked then return walk('ZSCAN', scores, cursor, count, each) end
    local rank = tonumber(cursor or 0)
    repeat
      local page = redis.call('ZRANGE', scores, rank, rank + count - 1, 'WITHSCORES')
      each(page)
      if #page < 2 * count then return false end
      rank = rank + count
    until room <= 0
    return digits(rank)
  end

  -- Fields can expire since Redis 7.4. An older server refuses the first question, and gets no second.
  local fieldsMayExpire = true
  local function anyExpires(key, page)
    for first = 1, #page, 2000 do
      if not fieldsMayExpire then return false end
      local fields = {}
      for at = first, math.min(first + 1998, #page), 2 do fields[#fields + 1] = page[at] end
      local times = redis.pcall('HPEXPIRETIME', key, 'FIELDS', #fields, unpack(fields))
      fieldsMayExpire = not times.err
      for _, time in ipairs(times) do if time > 0 then return true end end
    end
    return false
  end

  -- A push or pop moves every index. So a cursor also holds a digest of the length, the ends and the last element read.
  local function elements(key, cursor)
    local length = redis.call('LLEN', key)
    local function mark(index)
      local function at(place) return redis.sha1hex(redis.call('LINDEX', key, place) or '') end
      return digits(index) .. ':' .. redis.sha1hex(digits(length) .. at(0) .. at(-1) .. at(index - 1))
    end
    local index = cursor and tonumber(cursor:match('^%d+')) or 0
    reply[4] = cursor and cursor ~= mark(index) and 'changed'
    add(digits(index))
    add(digits(length))
    while index < length do
      for _, element in ipairs(redis.call('LRANGE', key, index, index + 31)) do
        add(element)
        index = index + 1
        if room <= 0 then return index < length and mark(index) end
      end
    end
    return false
  end

  local function record(key, cursor, ranked)
    local held = redis.call('TYPE', key).ok
    if cursor then
      local was
      was, cursor = cursor:match('^(%l+):(.*)')
      if was ~= held then reply = { was, false, false, 'gone' } return false end
    end
    local time = expiry(redis.call('PEXPIRETIME', key))
    if held == 'string' then
      local value = redis.call('GETRANGE', key, '0', lastByte)
      if #value > longest then
        reply = { held, time, false, false, redis.call('STRLEN', key) }
      else
        reply, room = time and { held, time, false, false, value } or value, room - 64 - #value
      end
      return false
    end
    begin(held, time)
    local rest = false
    if held == 'set' then
      rest = walk('SSCAN', key, cursor, '256', addAll)
    elseif held == 'hash' then
      rest = walk('HSCAN', key, cursor, '32', function(page)
        addAll(page)
        reply[4] = reply[4] or anyExpires(key, page) and 'fieldsExpire'
      end)
    elseif held == 'zset' then
      rest = members(key, nil, cursor, ranked)
    elseif held == 'list' then
      rest = elements(key, cursor)
    end
    return rest and held .. ':' .. rest
  end

  local function entries(p, cursor)
    repeat
      local names = redis.call('ZRANGE', p.names, cursor or '-', '+', 'BYLEX', 'LIMIT', '0', '256')
      for _, name in ipairs(names) do
        local value, deadline = entry(p, name)
        if value then
          add(name)
          add(value)
          add(expiry(deadline))
        end
        cursor = '(' .. name
        if value and room <= 0 then return cursor end
      end
    until #names < 256
    return false
  end

  local replies, keyAt = {}, 1
  for at = 3, #args do
    local space, cursor, ranked = args[at], false, false
    if type(space) == 'table' then space, cursor, ranked = unpack(space) end
    local rest
    if space == 'record' then
      rest, keyAt = record(keys[keyAt], cursor, ranked), keyAt + 1
    elseif space == 'sortedSet' then
      begin(space, false)
      rest, keyAt = members(keys[keyAt], keys[keyAt + 1], cursor, ranked), keyAt + 2
    else
      begin(space, false)
      rest, keyAt = entries({ names = keys[keyAt], values = keys[keyAt + 1] }, cursor), keyAt + 2
    end
    if rest then reply[3] = rest end
    replies[at - 2] = reply
    if room <= 0 then break end
  end
  return cjson.encode(replies)
end
`;

/**
 * Stores values, and runs steps. Arguments: the number of values, whose keys come first, and an expiry and a value for
 * each. Then for each step its name, the place of its first key, the number of its further arguments, and those.
 * Values that are not text follow the array, each after its place in it.
 */
export const RESTORE: string = `
function library.restore(keys, given)
  local args = cjson.decode(given[1])
  for at = 2, #given, 2 do args[tonumber(given[at])] = given[at + 1] end
  local valueCount, steps = args[1], {}
  -- A copy mostly goes into an empty store. One question then stands for one about each key.
  local wasEmpty = #keys > valueCount and redis.call('EXISTS', unpack(keys, valueCount + 1)) == 0
  local function append(list, a, b)
    local size = #list
    list[size + 1], list[size + 2] = a, b
  end

  -- An expiry, whether this is the record's first step, then its members, or its fields and values.
  local function adding(command)
    return function(keyAt, at, last)
      local key, expiry, isFirst = keys[keyAt], args[at], args[at + 1]
      if isFirst and not wasEmpty then redis.call('UNLINK', key) end
      redis.call(command, key, unpack(args, at + 2, last))
      if expiry then redis.call('PEXPIREAT', key, expiry) end
    end
  end
  steps.set, steps.hash = adding('SADD'), adding('HSET')

  -- Each member, its score and its value.
  function steps.members(keyAt, first, last)
    local scores, values = {}, {}
    for at = first, last, 3 do
      append(scores, args[at + 1], args[at])
      if args[at + 2] then append(values, args[at], args[at + 2]) end
    end
    redis.call('ZADD', keys[keyAt], unpack(scores))
    if #values > 0 then redis.call('HSET', keys[keyAt + 1], unpack(values)) end
  end

  -- Each name, its value and its expiry. The last for a name wins.
  local filled = {}
  function steps.entries(keyAt, first, last)
    local p = { names = keys[keyAt], values = keys[keyAt + 1], deadlines = keys[keyAt + 2] }
    local isNew = (wasEmpty and not filled[p.names]) or redis.call('EXISTS', p.names, p.values, p.deadlines) == 0
    filled[p.names] = true
    local seen, names, values, deadlines, lasting, latest = {}, {}, {}, {}, {}, 0
    for at = last - 2, first, -3 do
      local name, value, expiry = args[at], args[at + 1], args[at + 2]
      if not seen[name] then
        seen[name] = true
        append(names, '0', name)
        append(values, name, (expiry or '') .. ':' .. value)
        if expiry then append(deadlines, expiry, name) else lasting[#lasting + 1] = name end
        latest = math.max(latest, expiry or 0)
      end
    end
    redis.call('HSET', p.values, unpack(values))
    redis.call('ZADD', p.names, unpack(names))
    if #deadlines > 0 then redis.call('ZADD', p.deadlines, unpack(deadlines)) end
    -- Of a new partition all is known, so tidy need not ask.
    if not isNew then
      if #lasting > 0 then unlessGone('ZREM', p.deadlines, unpack(lasting)) end
      tidy(p)
    elseif #lasting == 0 then
      local time = digits(latest)
      for at = keyAt, keyAt + 2 do redis.call('PEXPIREAT', keys[at], time) end
    end
  end

  local lasting, size = {}, 0
  for keyAt = 1, valueCount do
    local key, expiry, value = keys[keyAt], args[2 * keyAt], args[2 * keyAt + 1]
    if expiry then
      redis.call('SET', key, value, 'PXAT', expiry)
    else
      lasting[size + 1], lasting[size + 2], size = key, value, size + 2
    end
  end
  if size > 0 then redis.call('MSET', unpack(lasting)) end

  local at = 2 * valueCount + 2
  while args[at] do
    local last = at + 2 + args[at + 2]
    steps[args[at]](args[at + 1], at + 3, last)
    at = last + 1
  end
end
`;
