-- Readings as they are stored: the time, a comma and the time of arrival, a space, and the JSON.
-- As text, the time keeps all its digits. Format 1 has no time of arrival.

local function reading_time_text(stored_reading)
  return string.match(stored_reading, '^[^, ]+')
end

local function reading_time_s(stored_reading)
  return tonumber(reading_time_text(stored_reading))
end

local function reading_arrived_s(stored_reading)
  return tonumber(string.match(stored_reading, '^[^, ]+,(%S+)')) or 0
end

local function reading_json(stored_reading)
  return string.match(stored_reading, '^%S+ (.*)$')
end

-- For comparing only: what is stored is always the text that Python wrote.
local function decode_reading(stored_reading)
  local values = cjson.decode(reading_json(stored_reading))
  local reading = {}
  for position, name in ipairs(READING_FIELDS) do
    reading[name] = values[position]
  end
  return reading
end

-- As `Reading.is_believed`.
local function is_believed(stored_reading, clock_s)
  local time_s = reading_time_s(stored_reading)
  return time_s < clock_s + FAR_AHEAD_S or math.abs(reading_arrived_s(stored_reading) - time_s) <= CONFIRMED_WITHIN_S
end

-- A slot has room for a few readings whose dates lie far apart, each in a field of its own.
local function slot_fields(slot)
  return { slot, '2 ' .. slot, '3 ' .. slot, '4 ' .. slot }
end

-- Each has its `field` and its `text`.
local function readings_in_slot(key, slot)
  local fields = slot_fields(slot)
  local held = {}
  for position, text in ipairs(redis.call('HMGET', key, unpack(fields))) do
    if text then
      table.insert(held, { field = fields[position], text = text })
    end
  end
  return held
end

-- Whether that `cleared` update ends an alarm with this time and arrival.
-- One that came before the alarm and is dated far after it may well be misdated.
local function clears(cleared_text, time_s, arrived_s)
  local came_later = reading_arrived_s(cleared_text) > arrived_s
  return reading_time_s(cleared_text) > time_s and (came_later or is_believed(cleared_text, time_s))
end

local function was_cleared(vehicle_id, time_s, arrived_s)
  for _, cleared in ipairs(readings_in_slot(KEY.vehicle_prefix .. vehicle_id, 'cleared cleared ' .. vehicle_id)) do
    if clears(cleared.text, time_s, arrived_s) then
      return true
    end
  end
  return false
end

-- An empty text stands for no reading. The entry's id is the new version of the shared readings.
local function log_shared_change(old_text, new_text)
  local CHANGES_KEPT = 20000
  redis.call('XADD', KEY.changes, 'MAXLEN', '~', CHANGES_KEPT, '*', 'old', old_text, 'new', new_text)
end
