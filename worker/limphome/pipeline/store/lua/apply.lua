-- Applies updates and acknowledges them. Neither their order nor a repeat changes the result.
--
-- Arguments
--   updates        each has an `entry_id` and `readings`. It may have a `dead_letter`, and a `vehicle_id`.
--                  A reading has the `slot` that it competes for, and its text as it is `stored`
-- Reply
--   rejected_ids   the entries that became dead letters

-- A road that gets this many times faster may now beat the routes that went round it.
local RECOVERED_SPEED_RATIO = 1.5

-- Lua's own `>=` on text follows the server's locale, so the bytes are compared here.
local function is_at_least(text, other_text)
  if text == other_text then
    return true
  end
  local i = 1
  while string.byte(text, i) == string.byte(other_text, i) do
    i = i + 1
  end
  return (string.byte(text, i) or -1) > (string.byte(other_text, i) or -1)
end

-- As `Reading.supersedes`.
local function supersedes(text, other_text)
  local date = date_of(text)
  local other = date_of(other_text)
  if overrules(date, other) or overrules(other, date) then
    return overrules(date, other)
  end
  if date.time_s == other.time_s then
    return is_at_least(reading_json(text), reading_json(other_text))
  end
  return is_later(date, other)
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
  local old = old_text and decode_reading(old_text) or nil
  local is_new_mission = new.type == 'mission' and not is_restatement(old, new)
  local is_urgent = is_new_mission or new.type == 'breakdown'
  for _, alarm_id in ipairs(alarm_ids) do
    make_due(alarm_id, is_urgent and URGENT or THROTTLED)
  end
end

local function apart_s(text, other_text)
  return math.abs(reading_time_s(text) - reading_time_s(other_text))
end

-- Those that it supersedes. If the slot is still full, the one whose date is farthest from its own.
local function replaced_by(new_text, held, room)
  local replaced = {}
  local farthest
  for _, each in ipairs(held) do
    if supersedes(new_text, each.text) then
      table.insert(replaced, each)
    elseif not farthest or apart_s(each.text, new_text) > apart_s(farthest.text, new_text) then
      farthest = each
    end
  end
  if #held - #replaced == room then
    table.insert(replaced, farthest)
  end
  return replaced
end

-- The reading that plans used until now at the new one's time, if any.
local function text_before(new_text, held)
  local before
  for _, each in ipairs(held) do
    local time_s = reading_time_s(each.text)
    local was_used = time_s <= reading_time_s(new_text) or supersedes(new_text, each.text)
    if was_used and (not before or time_s > reading_time_s(before)) then
      before = each.text
    end
  end
  return before
end

local function store_reading(key, reading, held)
  local fields = slot_fields(reading.slot)
  local replaced = replaced_by(reading.stored, held, #fields)
  for _, each in ipairs(replaced) do
    redis.call('HDEL', key, each.field)
  end
  for _, field in ipairs(fields) do
    if redis.call('HSETNX', key, field, reading.stored) == 1 then
      break
    end
  end
  if key == KEY.readings then
    log_shared_change(replaced[1] and replaced[1].text or '', reading.stored)
    for position = 2, #replaced do
      log_shared_change(replaced[position].text, '')
    end
  end
end

local function is_size(reading)
  return string.find(reading.slot, '^vehicle ') ~= nil
end

local function key_for(vehicle_id, reading)
  if not vehicle_id then
    return KEY.readings
  end
  return (is_size(reading) and KEY.size_prefix or KEY.vehicle_prefix) .. vehicle_id
end

local function apply_reading(vehicle_id, reading)
  local key = key_for(vehicle_id, reading)
  local new_text = reading.stored
  local held = readings_in_slot(key, reading.slot)
  for _, each in ipairs(held) do
    if supersedes(each.text, new_text) then
      return
    end
  end
  store_reading(key, reading, held)

  local old_text = text_before(new_text, held)
  if not vehicle_id then
    after_shared_change(old_text and decode_reading(old_text), decode_reading(new_text))
    return
  end
  -- A truck's size is sent once, and must outlast any holiday.
  if not is_size(reading) then
    redis.call('PEXPIRE', key, RETENTION_MS)
  end
  if string.find(reading.slot, '^cleared ') then
    close_alarms_before(vehicle_id, reading_time_text(new_text))
    clear_lamps(vehicle_id, date_of(new_text))
  else
    after_vehicle_change(vehicle_id, old_text, new_text)
  end
end

record_store_is_up()
local rejected_ids = {}
local applied_count = 0
for _, update in ipairs(args.updates) do
  for _, reading in ipairs(update.readings) do
    apply_reading(update.vehicle_id, reading)
  end
  if not update.dead_letter then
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
