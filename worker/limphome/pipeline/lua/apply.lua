-- Applies updates and acknowledges them. Neither their order nor a repeat changes the result.
--
-- Arguments, for each entry: id, reason ('' for a good update), then either its dead letter, or
-- a vehicle id ('' for shared state), a count, and that many pairs of slot and reading.
-- Returns the ids set aside.

local CHANGES_KEPT = 20000

-- A reading is stored as `Reading.rank`: its time, a space, its JSON. Lua's own `>` on text
-- follows the server's locale, so the bytes are compared here.
local function outranks(new, old)
  local new_time, old_time = tonumber(string.match(new, '^%S+')), tonumber(string.match(old, '^%S+'))
  if new_time ~= old_time or new == old then
    return new_time > old_time
  end
  local i = 1
  while string.byte(new, i) == string.byte(old, i) do
    i = i + 1
  end
  return (string.byte(new, i) or -1) > (string.byte(old, i) or -1)
end

local function keep_if_latest(key, slot, new)
  local old = redis.call('HGET', key, slot)
  if old and not outranks(new, old) then
    return
  end
  redis.call('HSET', key, slot, new)
  if key == K.readings then
    redis.call('XADD', K.changes, 'MAXLEN', '~', CHANGES_KEPT, '*', 'old', old or '', 'new', new)
  else
    redis.call('PEXPIRE', key, RETENTION_MS)
  end
end

pulse()
local refused, applied = {}, 0
while more_args() do
  local entry_id, reason = arg(), arg()
  if reason == '' then
    local vehicle_id = arg()
    for _ = 1, tonumber(arg()) do
      keep_if_latest(vehicle_id == '' and K.readings or K.vehicle_ .. vehicle_id, arg(), arg())
    end
    applied = applied + redis.call('XACK', K.state, GROUP, entry_id)
  elseif set_aside(K.state, entry_id, reason, arg()) then
    table.insert(refused, entry_id)
  end
end
if applied > 0 then
  count('updates', applied)
  redis.call('HSET', K.meta, 'updated_at', now)
end
return refused
