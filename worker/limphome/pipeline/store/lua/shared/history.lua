-- What has happened to an alarm. Until it closes, its events are a list, each as `<number> <ms> <JSON>`.
-- store/history.py writes the JSON that tells of advice, and reads it all.

local EVENTS_KEPT = 200
local HISTORY_FORMAT = 1

-- The first event says what the alarm is about, so a full list loses its second.
local function record_event(alarm_id, event_json)
  local key = KEY.events_prefix .. alarm_id
  local last = redis.call('LINDEX', key, -1)
  local number = last and tonumber(string.match(last, '^%d+')) + 1 or 1
  local length = redis.call('RPUSH', key, string.format('%d %d ', number, now_ms) .. event_json)
  if length > EVENTS_KEPT then
    redis.call('LSET', key, 0, redis.call('LPOP', key))
  end
  redis.call('PEXPIRE', key, OPEN_MS + RETENTION_MS)
end

local function has_events(alarm_id)
  return redis.call('EXISTS', KEY.events_prefix .. alarm_id) == 1
end

-- `ending` is its last event, with a `kind`.
local function record_closed_alarm(alarm_id, vehicle_id, ending)
  record_event(alarm_id, cjson.encode(ending))
  local events_key = KEY.events_prefix .. alarm_id
  local last_answer_key = KEY.alarm_prefix .. alarm_id
  local alarm_time_s, answered_vehicle_id = unpack(redis.call('HMGET', last_answer_key, 'time_s', 'vehicle_id'))
  local entry_id = redis.call('XADD', KEY.history, '*',
    'format', HISTORY_FORMAT,
    'alarm_id', alarm_id,
    'vehicle_id', vehicle_id or answered_vehicle_id or '',
    'alarm_time_s', alarm_time_s or '',
    'events', table.concat(redis.call('LRANGE', events_key, 0, -1), '\n'))
  redis.call('DEL', events_key)
  if alarm_time_s then
    redis.call('HSET', last_answer_key, 'closed', entry_id)
  end
end
