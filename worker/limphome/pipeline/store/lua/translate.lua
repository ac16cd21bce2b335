-- Stores what vendors' messages came to, unless what that was worked out from has changed meanwhile.
--
-- Arguments: the memories' lifetime in ms; a feed ('' for none), its old and its new cursor; a count,
-- and that many of vehicle id, old memory ('' for none), new memory; then pairs of stream and message.
-- Returns 'stored', 'memory_changed' or 'cursor_moved'.

local lifetime_ms, feed, old_cursor, new_cursor = arg(), arg(), arg(), arg()
if feed ~= '' and (redis.call('HGET', K.cursors, feed) or '') ~= old_cursor then
  return 'cursor_moved'
end
local memories = {}
for _ = 1, tonumber(arg()) do
  local key = K.faults_ .. arg()
  if (redis.call('GET', key) or '') ~= arg() then
    return 'memory_changed'
  end
  memories[key] = arg()
end

pulse()
for key, memory in pairs(memories) do
  redis.call('SET', key, memory, 'PX', lifetime_ms)
end
while more_args() do
  local stream = arg()
  redis.call('XADD', stream, '*', 'data', arg())
end
if feed ~= '' then
  redis.call('HSET', K.cursors, feed, new_cursor)
end
return 'stored'
