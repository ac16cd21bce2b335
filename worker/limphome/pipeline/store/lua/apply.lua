-- Applies updates and acknowledges them. Neither their order nor a repeat changes the result.
--
-- Arguments, for each entry: id, reason ('' for a good update), then either its dead letter, or
-- a vehicle id ('' for shared state), a count, and that many pairs of slot and reading.
-- Returns the ids set aside.

local CHANGES_KEPT = 20000
-- A road that gets this much faster may now beat the routes that went round it.
local RECOVERY = 1.5

-- A reading is stored as `Reading.rank`: its time, a space, its JSON. Lua's own `>` on text
-- follows the server's locale, so the bytes are compared here.
local function outranks(new, old)
  local new_time, old_time = reading_time_s(new), reading_time_s(old)
  if new_time ~= old_time or new == old then
    return new_time > old_time
  end
  local i = 1
  while string.byte(new, i) == string.byte(old, i) do
    i = i + 1
  end
  return (string.byte(new, i) or -1) > (string.byte(old, i) or -1)
end

-- What follows the time in a reading's JSON: its end, its value and one flag.
local function content(stored)
  local _, last = string.find(stored, ', ' .. string.match(stored, '^%S+') .. ', ', 1, true)
  return string.sub(stored, (last or 0) + 1)
end

local function plain_value(stored)
  return string.match(stored, ', ([^ ]+), %a+%]$')
end

local function alert_on_shared(slot, old, new)
  local kind, field, name = string.match(slot, '^(%S+) (%S+) (.*)$')
  -- A flow fades, so the same value at a later time is news.
  if old and field ~= 'flow' and content(old) == content(new) then
    return
  end
  touch(kind .. ' ' .. name, (kind == 'workshop' or field == 'closed') and URGENT or PACED)
  if old and field == 'closed' and plain_value(old) == 'true' and plain_value(new) == 'false' then
    touch('*', URGENT)
  elseif old and field == 'speed_kmh' and tonumber(plain_value(new)) >= RECOVERY * tonumber(plain_value(old)) then
    touch('*', PACED)
  end
end

local function alert_on_vehicle(vehicle_id, slot, old, new)
  local kind, of_vehicle = string.match(slot, '^%S+'), K.open_ .. vehicle_id
  if kind == 'cleared' then
    local time_s = string.match(new, '^%S+')
    for _, alarm_id in ipairs(redis.call('ZRANGE', of_vehicle, '-inf', '(' .. time_s, 'BYSCORE')) do
      close_alarm(alarm_id)
    end
    return
  end
  local urgency = (kind == 'mission' and not (old and content(old) == content(new))) and URGENT or PACED
  for _, alarm_id in ipairs(redis.call('ZRANGE', of_vehicle, 0, -1)) do
    make_due(alarm_id, urgency)
  end
end

local function keep_if_latest(vehicle_id, slot, new)
  local key = vehicle_id == '' and K.readings or K.vehicle_ .. vehicle_id
  local old = redis.call('HGET', key, slot)
  if old and not outranks(new, old) then
    return
  end
  redis.call('HSET', key, slot, new)
  if key == K.readings then
    redis.call('XADD', K.changes, 'MAXLEN', '~', CHANGES_KEPT, '*', 'old', old or '', 'new', new)
    alert_on_shared(slot, old, new)
  else
    redis.call('PEXPIRE', key, RETENTION_MS)
    alert_on_vehicle(vehicle_id, slot, old, new)
  end
end

pulse()
local refused, applied = {}, 0
while more_args() do
  local entry_id, reason = arg(), arg()
  if reason == '' then
    local vehicle_id = arg()
    for _ = 1, tonumber(arg()) do
      keep_if_latest(vehicle_id, arg(), arg())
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
