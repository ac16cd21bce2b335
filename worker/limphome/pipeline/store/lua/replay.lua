-- Moves a dead letter's payload back to its stream, once.
--
-- Arguments: the dead letter's entry id, the stream, the payload.

local entry_id, stream, payload = arg(), arg(), arg()
if #redis.call('XRANGE', K.dead_letters, entry_id, entry_id) == 0 then
  return 0
end
redis.call('XADD', stream, '*', 'data', payload)
return redis.call('XDEL', K.dead_letters, entry_id)
