/** Answers GET, EXISTS or PTTL for ordered values as Redis does for keys. Arguments: the command, then addresses. */
export const READ: string = `
function library.read(keys, args)
  local command = args[1]
  local function answer(at)
    if at.key and command == 'GET' then return redis.call('MGET', at.key)[1] end
    if at.key then return redis.call(command, at.key) end
    local value, deadline = entry(at, at.name)
    if command == 'GET' then return value end
    if command == 'EXISTS' then return value and 1 or 0 end
    if not value then return -2 end
    return deadline and deadline - now() or -1
  end
  local replies, input = {}, reader(keys, args, 1)
  while input.hasMore() do replies[#replies + 1] = answer(input.address()) end
  return replies
end
`;
