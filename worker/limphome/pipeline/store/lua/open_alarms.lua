-- Put before every script, after prelude.lua: the open alarms, and when each is due to be planned again.

local URGENT, PACED = 'urgent', 'paced'
local OPEN_PER_VEHICLE = 20
-- The sweep closes an alarm. Its keys' own expiry only serves when no ingress runs.
local WATCH_KEPT_MS = OPEN_MS + 60 * 1000

local function reading_time_s(stored)
  return tonumber(string.match(stored, '^%S+'))
end

-- It changes whenever one of the vehicle's readings does.
local function vehicle_mark(readings)
  return redis.sha1hex(table.concat(readings))
end

-- An alarm is in `due` at most once, however many triggers come. Its evaluation reads the latest of everything.
local function make_due(alarm_id, urgency)
  if redis.call('ZSCORE', K.watched, alarm_id) then
    local last = urgency == PACED and tonumber(redis.call('HGET', K.watch_ .. alarm_id, 'planned_at'))
    redis.call('ZADD', K.due, 'LT', last and math.min(last, now) + REPLAN_INTERVAL_MS or now, alarm_id)
  end
end

local function stop_planning(alarm_id)
  redis.call('ZREM', K.watched, alarm_id)
  redis.call('ZREM', K.due, alarm_id)
end

local function close_alarm(alarm_id)
  local vehicle_id = redis.call('HGET', K.watch_ .. alarm_id, 'vehicle_id')
  if vehicle_id then
    redis.call('ZREM', K.open_ .. vehicle_id, alarm_id)
  end
  stop_planning(alarm_id)
  redis.call('DEL', K.watch_ .. alarm_id)
  redis.call('ZREM', K.closing, alarm_id)
  if redis.call('HDEL', K.open, alarm_id) == 1 then
    count('alarms_closed')
  end
end

-- After the answer to an alarm itself. Returns false if its vehicle has cleared it already.
local function open_alarm(job, alarm_id, time_s)
  local vehicle_id, payload = unpack(redis.call('HMGET', K.job_ .. job, 'vehicle_id', 'payload'))
  if redis.call('HEXISTS', K.open, alarm_id) == 1 then
    local before = redis.call('HGET', K.watch_ .. alarm_id, 'vehicle_id')
    redis.call('ZREM', K.open_ .. (before or vehicle_id), alarm_id)
    redis.call('DEL', K.watch_ .. alarm_id)
  end
  local cleared = redis.call('HGET', K.vehicle_ .. vehicle_id, 'cleared cleared ' .. vehicle_id)
  if cleared and reading_time_s(cleared) > tonumber(time_s) then
    close_alarm(alarm_id)
    return false
  end
  local watch, of_vehicle = K.watch_ .. alarm_id, K.open_ .. vehicle_id
  redis.call('HSET', watch, 'vehicle_id', vehicle_id, 'payload', payload, 'entry_id', job)
  redis.call('PEXPIRE', watch, WATCH_KEPT_MS)
  redis.call('ZADD', K.closing, now + OPEN_MS, alarm_id)
  redis.call('ZADD', of_vehicle, time_s, alarm_id)
  redis.call('PEXPIRE', of_vehicle, WATCH_KEPT_MS)
  for _, earliest in ipairs(redis.call('ZRANGE', of_vehicle, 0, -OPEN_PER_VEHICLE - 1)) do
    redis.call('ZREM', of_vehicle, earliest)
    close_alarm(earliest)
  end
  return redis.call('EXISTS', watch) == 1
end

-- After an evaluation, with the tick and the mark that it was taken at. So whatever came while it ran is
-- caught: an ingress compares the later ticks, and the vehicle's readings are compared here.
local function keep_watching(job, alarm_id, tick, mark)
  local watch = K.watch_ .. alarm_id
  redis.call('HSET', watch, 'stamp', job)
  redis.call('ZADD', K.watched, tick, alarm_id)
  local vehicle = K.vehicle_ .. redis.call('HGET', watch, 'vehicle_id')
  if vehicle_mark(redis.call('HVALS', vehicle)) ~= mark then
    make_due(alarm_id, PACED)
  end
end

-- Notes that a link or workshop has changed. The name `*` touches every open alarm.
local function touch(name, urgency)
  redis.call('ZADD', K.touched_ .. urgency, redis.call('HINCRBY', K.meta, 'tick', 1), name)
  redis.call('PEXPIRE', K.touched_ .. urgency, WATCH_KEPT_MS)
end
