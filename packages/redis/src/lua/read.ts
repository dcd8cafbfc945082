import { type Script, script } from "./script.js";
import { ADDRESSES, CLOCK, ENTRIES } from "./shared.js";

/** Answers GET, EXISTS or PTTL for ordered values as Redis does for keys. ARGV: the command, then addresses. */
export const READ: Script = script(
  CLOCK,
  ENTRIES,
  ADDRESSES,
  `
local command = nextArg()
local function answer(at)
  if at.key and command == 'GET' then return redis.call('MGET', at.key)[1] end
  if at.key then return redis.call(command, at.key) end
  local value, deadline = entry(at, at.name)
  if command == 'GET' then return value end
  if command == 'EXISTS' then return value and 1 or 0 end
  if not value then return -2 end
  return deadline and deadline - now() or -1
end
local replies = {}
while argAt < #ARGV do replies[#replies + 1] = answer(nextAddress()) end
return replies
`,
);
