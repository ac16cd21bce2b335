-- The red stop lamps that are on. Each red alarm leaves a reading, whether it is answered or refused.
-- A lamp goes out when the vehicle is cleared, when its alarm is closed or answered again as not red, or by age.

local MAX_LAMPS_PER_VEHICLE = 100
local UNDATED = 0

-- The stored readings that govern an alarm which arrived at that time, by their fields.
-- A lamp never goes out by age for an alarm that it has governed.
local function lamps_on(vehicle_id, at_ms)
  local lamps = as_table(redis.call('HGETALL', KEY.lamps_prefix .. vehicle_id))
  for field, text in pairs(lamps) do
    if reading_arrived_s(text) * 1000 + LAMP_MS <= at_ms then
      lamps[field] = nil
    end
  end
  return lamps
end

local function is_lamp_on(vehicle_id, at_ms)
  return next(lamps_on(vehicle_id, at_ms)) ~= nil
end

-- It changes whenever a lamp comes on or goes out.
local function lamps_digest(vehicle_id)
  local fields = redis.call('HKEYS', KEY.lamps_prefix .. vehicle_id)
  table.sort(fields)
  return redis.sha1hex(table.concat(fields, '\n'))
end

local function remove_lamps(vehicle_id, should_go)
  local key = KEY.lamps_prefix .. vehicle_id
  local removed_count = 0
  for field, text in pairs(as_table(redis.call('HGETALL', key))) do
    if should_go(text) then
      removed_count = removed_count + redis.call('HDEL', key, field)
    end
  end
  if removed_count > 0 then
    if not is_lamp_on(vehicle_id, now_ms) then
      redis.call('ZREM', KEY.lamps, vehicle_id)
    end
    for _, alarm_id in ipairs(redis.call('ZRANGE', KEY.open_prefix .. vehicle_id, 0, -1)) do
      make_due(alarm_id, URGENT)
    end
  end
end

-- The latest date that is known of the vehicle.
local function vehicle_clock_s(vehicle_id)
  local _, latest_alarm_s = unpack(redis.call('ZRANGE', KEY.open_prefix .. vehicle_id, -1, -1, 'WITHSCORES'))
  local clock_s = tonumber(latest_alarm_s) or 0
  for _, text in ipairs(redis.call('HVALS', KEY.vehicle_prefix .. vehicle_id)) do
    clock_s = math.max(clock_s, reading_time_s(text))
  end
  return clock_s
end

local function clears_lamp(vehicle_id, cleared, lamp)
  if lamp.time_s ~= UNDATED then
    return clears(cleared, lamp)
  end
  if cleared.arrived_s <= lamp.arrived_s then
    return false
  end
  -- One that is dated before the lamp arrived is slow or misdated, unless the vehicle's whole day is replayed.
  local is_replayed = cleared.time_s + FAR_AHEAD_S <= lamp.arrived_s
    and vehicle_clock_s(vehicle_id) < cleared.time_s + FAR_AHEAD_S
  return cleared.time_s > lamp.arrived_s or is_replayed
end

local function clear_lamps(vehicle_id, cleared)
  remove_lamps(vehicle_id, function(text)
    return clears_lamp(vehicle_id, cleared, date_of(text))
  end)
end

-- Whether an alarm with that id and date, which is not red, ends this lamp.
local function puts_out(alarm_id, alarm_date, lamp_text)
  local lamp = date_of(lamp_text)
  local is_own = decode_reading(lamp_text).value.alarm_id == alarm_id
  return is_own and lamp.time_s ~= UNDATED and is_later(alarm_date, lamp)
end

-- Call it when an alarm that is not red has been answered.
local function put_out_lamps(job, alarm_date)
  remove_lamps(job.vehicle_id, function(text)
    return puts_out(job.alarm_id, alarm_date, text)
  end)
end

-- Call it when a dispatcher closes the alarm. Its record then keeps a repeat from lighting the lamp again.
local function put_out_own_lamps(job)
  local record_key = KEY.alarm_prefix .. job.alarm_id
  remove_lamps(job.vehicle_id, function(text)
    if decode_reading(text).value.alarm_id ~= job.alarm_id then
      return false
    end
    local closed_lamp_s = tonumber(redis.call('HGET', record_key, 'closed_lamp_s')) or UNDATED
    if reading_time_s(text) > closed_lamp_s and redis.call('EXISTS', record_key) == 1 then
      redis.call('HSET', record_key, 'closed_lamp_s', reading_time_text(text))
    end
    return true
  end)
end

-- Of one alarm id it keeps the first, from which the limit on driving counts, and the latest.
local function thin_lamps(key, alarm_id)
  local own = {}
  local all = {}
  for field, text in pairs(as_table(redis.call('HGETALL', key))) do
    local lamp = { field = field, date = date_of(text) }
    table.insert(all, lamp)
    if lamp.date.time_s ~= UNDATED and string.match(field, '^%S+ (.*)$') == alarm_id then
      table.insert(own, lamp)
    end
  end
  table.sort(own, function(first, second)
    return first.date.time_s < second.date.time_s
  end)
  for position = 2, #own - 1 do
    redis.call('HDEL', key, own[position].field)
  end
  if redis.call('HLEN', key) > MAX_LAMPS_PER_VEHICLE then
    table.sort(all, function(first, second)
      return first.date.arrived_s < second.date.arrived_s
    end)
    local is_first_too_old = all[1].date.arrived_s * 1000 + LAMP_MS <= now_ms
    redis.call('HDEL', key, all[is_first_too_old and 1 or 2].field)
  end
end

local function is_outdated(lamp)
  local date = date_of(lamp.stored)
  for _, cleared in ipairs(cleared_dates(lamp.vehicle_id)) do
    if clears_lamp(lamp.vehicle_id, cleared, date) then
      return true
    end
  end
  local vehicle_id, time_s, arrived_s, closed_lamp_s = unpack(redis.call(
    'HMGET', KEY.alarm_prefix .. lamp.alarm_id, 'vehicle_id', 'time_s', 'arrived_s', 'closed_lamp_s'))
  if vehicle_id ~= lamp.vehicle_id then
    return false
  end
  if date.time_s == tonumber(closed_lamp_s) then
    return true
  end
  return puts_out(lamp.alarm_id, { time_s = tonumber(time_s), arrived_s = tonumber(arrived_s) }, lamp.stored)
end

-- `lamp` has its `vehicle_id` and `alarm_id`, and the reading's `field` and its text as it is `stored`.
local function light_lamp(lamp)
  if is_outdated(lamp) then
    return
  end
  local key = KEY.lamps_prefix .. lamp.vehicle_id
  redis.call('HSET', key, lamp.field, lamp.stored)
  redis.call('PEXPIRE', key, LAMP_MS + WATCH_KEPT_MS)
  redis.call('ZADD', KEY.lamps, now_ms + LAMP_MS, lamp.vehicle_id)
  thin_lamps(key, lamp.alarm_id)
  for _, alarm_id in ipairs(redis.call('ZRANGE', KEY.open_prefix .. lamp.vehicle_id, 0, -1)) do
    -- Also those whose planning has ended, since their last advice still shows.
    redis.call('ZADD', KEY.watched, 'NX', latest_change_number(), alarm_id)
    make_due(alarm_id, URGENT)
  end
end
