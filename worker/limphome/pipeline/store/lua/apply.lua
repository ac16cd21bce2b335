-- Applies updates and acknowledges them. Neither their order nor a repeat changes the result.
--
-- Arguments
--   updates        each has an `entry_id`, and `readings` or else a `dead_letter`. A vehicle's has a `vehicle_id`.
--                  A reading has the `slot` that it competes for, and its text as it is `stored`
-- Reply
--   rejected_ids   the entries that became dead letters

local CHANGES_KEPT = 20000
-- A road that gets this many times faster may now beat the routes that went round it.
local RECOVERED_SPEED_RATIO = 1.5

-- The same order as `Reading.rank`: the later time wins, and the greater text settles a tie.
local function outranks(new_text, old_text)
  if new_text == old_text then
    return false
  end
  local new_time_s = reading_time_s(new_text)
  local old_time_s = reading_time_s(old_text)
  if new_time_s ~= old_time_s then
    return new_time_s > old_time_s
  end
  -- Lua's own `>` on text follows the server's locale, so the bytes are compared here.
  local i = 1
  while string.byte(new_text, i) == string.byte(old_text, i) do
    i = i + 1
  end
  return (string.byte(new_text, i) or -1) > (string.byte(old_text, i) or -1)
end

-- For comparing only: what is stored is always the text that Python wrote.
local function decode_reading(stored_reading)
  local values = cjson.decode(string.match(stored_reading, '^%S+ (.*)$'))
  local reading = {}
  for position, name in ipairs(READING_FIELDS) do
    reading[name] = values[position]
  end
  return reading
end

local function deep_equal(first, second)
  if type(first) ~= 'table' or type(second) ~= 'table' then
    return first == second
  end
  for name, member in pairs(first) do
    if not deep_equal(member, second[name]) then
      return false
    end
  end
  for name in pairs(second) do
    if first[name] == nil then
      return false
    end
  end
  return true
end

-- Whether the new reading differs from the old one only in its time.
local function is_restatement(old, new)
  return old ~= nil
    and old.until_s == new.until_s
    and old.zone_assumed == new.zone_assumed
    and deep_equal(old.value, new.value)
end

local function after_shared_change(old, new)
  -- A flow fades, so the same value at a later time is a change.
  if new.field ~= 'flow' and is_restatement(old, new) then
    return
  end
  local is_urgent = new.type == 'workshop' or new.field == 'closed'
  record_change(new.type .. ' ' .. new.key, is_urgent and URGENT or THROTTLED)

  -- A road that comes back may serve any alarm, not only those whose routes use it.
  if old and new.field == 'closed' and old.value == true and new.value == false then
    record_change(EVERYTHING, URGENT)
  elseif old and new.field == 'speed_kmh' and new.value >= RECOVERED_SPEED_RATIO * old.value then
    record_change(EVERYTHING, THROTTLED)
  end
end

local function close_alarms_before(vehicle_id, time_text)
  local alarm_ids = redis.call('ZRANGE', KEY.open_prefix .. vehicle_id, '-inf', '(' .. time_text, 'BYSCORE')
  for _, alarm_id in ipairs(alarm_ids) do
    close_alarm(alarm_id)
  end
end

local function after_vehicle_change(vehicle_id, old_text, new_text)
  local alarm_ids = redis.call('ZRANGE', KEY.open_prefix .. vehicle_id, 0, -1)
  if #alarm_ids == 0 then
    return
  end
  local new = decode_reading(new_text)
  if new.type == 'cleared' then
    close_alarms_before(vehicle_id, reading_time_text(new_text))
    return
  end
  local old = old_text and decode_reading(old_text) or nil
  local is_new_mission = new.type == 'mission' and not is_restatement(old, new)
  local is_urgent = is_new_mission or new.type == 'breakdown'
  for _, alarm_id in ipairs(alarm_ids) do
    make_due(alarm_id, is_urgent and URGENT or THROTTLED)
  end
end

local function apply_reading(vehicle_id, reading)
  local key = vehicle_id and KEY.vehicle_prefix .. vehicle_id or KEY.readings
  local old_text = redis.call('HGET', key, reading.slot)
  local new_text = reading.stored
  if old_text and not outranks(new_text, old_text) then
    return
  end
  redis.call('HSET', key, reading.slot, new_text)
  if vehicle_id then
    redis.call('PEXPIRE', key, RETENTION_MS)
    after_vehicle_change(vehicle_id, old_text, new_text)
  else
    redis.call('XADD', KEY.changes, 'MAXLEN', '~', CHANGES_KEPT, '*', 'old', old_text or '', 'new', new_text)
    local old = old_text and decode_reading(old_text) or nil
    after_shared_change(old, decode_reading(new_text))
  end
end

record_store_is_up()
local rejected_ids = {}
local applied_count = 0
for _, update in ipairs(args.updates) do
  if update.readings then
    for _, reading in ipairs(update.readings) do
      apply_reading(update.vehicle_id, reading)
    end
    -- Only the first ingress to acknowledge an update counts it.
    applied_count = applied_count + redis.call('XACK', KEY.state, GROUP, update.entry_id)
  elseif reject_entry(KEY.state, update.entry_id, update.dead_letter) then
    table.insert(rejected_ids, update.entry_id)
  end
end
if applied_count > 0 then
  increment_counter('updates', applied_count)
  redis.call('HSET', KEY.meta, 'updated_at', now_ms)
end
return cjson.encode({ rejected_ids = rejected_ids })
