// A write that travels alone waits for all that its script does, so the commonest ones have a shorter script.
// ARGV: the request's number, its flags, the operation's name and its arguments. KEYS: its one key, then the log.

import { ADD, CLOCK, INCREMENT } from "./shared.js";

/** Runs one of Redis's own commands, or an increment by one amount. */
export const RUN_LONE: string = `
local name, key, reply = ARGV[3], KEYS[1], nil
if name ~= 'increment' then
  reply = redis.pcall(name, key, unpack(ARGV, 4))
else
  -- The count of amounts, which is 1, lies between these two.
  local ttl, amount = ARGV[4], ARGV[6]
  local left = ttl == 'none' and 0 or redis.pcall('PTTL', key)
  local keepsExpiry = type(left) == 'number' and left >= 0
  local total = keepsExpiry and redis.pcall('INCRBY', key, amount)
  if type(total) == 'number' then
    local start = total - amount
    if start < 2^53 and start > -2^53 and total < 2^53 and total > -2^53 then
      reply = { start }
    else
      -- INCRBY takes wider numbers than we do. To take one back is quicker than to look at every one first.
      redis.call('INCRBY', key, string.format('%.0f', 0 - amount))
    end
  end
  -- A new expiry and every refusal are left to the library.
  if not reply then
    local library = {}
    ${CLOCK}${ADD}${INCREMENT}
    reply = library.increment({ key }, { unpack(ARGV, 4) })
  end
end
local failed = type(reply) == 'table' and reply.err
local replies = { failed and { err = failed } or reply }
`;
