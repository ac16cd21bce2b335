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

-- A *date* is a message's `time_s` and its `arrived_s`.
local function date_of(stored_reading)
  return { time_s = reading_time_s(stored_reading), arrived_s = reading_arrived_s(stored_reading) }
end

-- As `Reading.is_believed`.
local function is_believed(date, clock_s)
  return date.time_s < clock_s + FAR_AHEAD_S or math.abs(date.arrived_s - date.time_s) <= CONFIRMED_WITHIN_S
end

local function is_ahead(date)
  return date.arrived_s > 0 and date.time_s > date.arrived_s + CLOCK_ERROR_S
end

-- As `Reading._overrules`.
local function overrules(date, other)
  local came_later = date.arrived_s >= other.arrived_s and date.time_s > other.arrived_s - CLOCK_ERROR_S
  return not is_ahead(date) and is_ahead(other) and came_later
end

-- Whether a message is dated after another, by a date that can be trusted that far.
local function is_later(date, other)
  return date.time_s > other.time_s and is_believed(date, other.time_s) and not overrules(other, date)
end

-- A slot has room for a few readings whose dates lie far apart, each in a field of its own.
local SLOT_ROOM = 4

local function append_slot_fields(fields, slot)
  local count = #fields
  fields[count + 1] = slot
  fields[count + 2] = '2 ' .. slot
  fields[count + 3] = '3 ' .. slot
  fields[count + 4] = '4 ' .. slot
end

-- Each has its `field` and its `text`.
local function readings_in_slot(key, slot)
  local fields = {}
  append_slot_fields(fields, slot)
  local held = {}
  for position, text in ipairs(redis.call('HMGET', key, unpack(fields))) do
    if text then
      table.insert(held, { field = fields[position], text = text })
    end
  end
  return held
end

local function vehicle_readings(vehicle_id)
  local readings = redis.call('HVALS', KEY.vehicle_prefix .. vehicle_id)
  for _, size in ipairs(redis.call('HVALS', KEY.size_prefix .. vehicle_id)) do
    table.insert(readings, size)
  end
  return readings
end

-- Whether a `cleared` update with that date ends an alarm with this one.
local function clears(cleared, alarm)
  local came_later = cleared.arrived_s > alarm.arrived_s
  return (came_later and cleared.time_s > alarm.time_s) or is_later(cleared, alarm)
end

local function cleared_dates(vehicle_id)
  local dates = {}
  for _, held in ipairs(readings_in_slot(KEY.vehicle_prefix .. vehicle_id, 'cleared cleared ' .. vehicle_id)) do
    table.insert(dates, date_of(held.text))
  end
  return dates
end

local function was_cleared(vehicle_id, alarm_date)
  for _, cleared in ipairs(cleared_dates(vehicle_id)) do
    if clears(cleared, alarm_date) then
      return true
    end
  end
  return false
end
