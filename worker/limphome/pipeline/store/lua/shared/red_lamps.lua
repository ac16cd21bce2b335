-- The red stop lamps that are on. Each red alarm leaves a reading, whether it is answered or refused.
-- A lamp goes out when the vehicle is cleared, when its alarm's id is answered again as not red, or by age.

local MAX_LAMPS_PER_VEHICLE = 20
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

local function clear_lamps(vehicle_id, cleared_text)
  remove_lamps(vehicle_id, function(text)
    if reading_time_s(text) == UNDATED then
      -- A clearing that is dated shortly before the lamp arrived was only slow. A much older one is replayed.
      local before_lamp_s = reading_arrived_s(text) - reading_time_s(cleared_text)
      local was_slow = before_lamp_s >= 0 and before_lamp_s < FAR_AHEAD_S
      return reading_arrived_s(cleared_text) > reading_arrived_s(text) and not was_slow
    end
    return clears(cleared_text, reading_time_s(text), reading_arrived_s(text))
  end)
end

-- Call it when an alarm that is not red has been answered. As `red_lamp.puts_out`.
local function put_out_lamps(job, alarm_time_s)
  remove_lamps(job.vehicle_id, function(text)
    local time_s = reading_time_s(text)
    local is_earlier = time_s ~= UNDATED and time_s < tonumber(alarm_time_s)
    return is_earlier and decode_reading(text).value.alarm_id == job.alarm_id
  end)
end

-- The first is kept, because the limit on driving counts from there.
local function limit_lamps(vehicle_id)
  local key = KEY.lamps_prefix .. vehicle_id
  if redis.call('HLEN', key) <= MAX_LAMPS_PER_VEHICLE then
    return
  end
  local lamps = {}
  for field, text in pairs(as_table(redis.call('HGETALL', key))) do
    table.insert(lamps, { field = field, arrived_s = reading_arrived_s(text), time_s = reading_time_s(text) })
  end
  table.sort(lamps, function(first, second)
    if first.arrived_s ~= second.arrived_s then
      return first.arrived_s < second.arrived_s
    end
    return first.time_s < second.time_s
  end)
  local is_first_too_old = lamps[1].arrived_s * 1000 + LAMP_MS <= now_ms
  redis.call('HDEL', key, lamps[is_first_too_old and 1 or 2].field)
end

local function is_outdated(lamp)
  local time_s = reading_time_s(lamp.stored)
  if time_s == UNDATED then
    return false
  end
  local vehicle_id, answered_time_s = unpack(
    redis.call('HMGET', KEY.alarm_prefix .. lamp.alarm_id, 'vehicle_id', 'time_s'))
  local is_replaced = vehicle_id == lamp.vehicle_id and tonumber(answered_time_s) > time_s
  return is_replaced or was_cleared(lamp.vehicle_id, time_s, reading_arrived_s(lamp.stored))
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
  limit_lamps(lamp.vehicle_id)
  for _, alarm_id in ipairs(redis.call('ZRANGE', KEY.open_prefix .. lamp.vehicle_id, 0, -1)) do
    -- Also those whose planning has ended, since their last advice still shows.
    redis.call('ZADD', KEY.watched, 'NX', latest_change_number(), alarm_id)
    make_due(alarm_id, URGENT)
  end
end
