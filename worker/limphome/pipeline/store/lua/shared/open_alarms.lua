-- The open alarms, and when each is due to be planned again.

local MAX_OPEN_PER_VEHICLE = 20

-- It changes whenever one of the vehicle's readings does.
local function vehicle_digest(stored_readings)
  return redis.sha1hex(table.concat(stored_readings))
end

-- An alarm is in `due` at most once, however many changes come: its evaluation reads the latest of everything.
local function make_due(alarm_id, urgency)
  if not redis.call('ZSCORE', KEY.watched, alarm_id) then
    return
  end
  local due_ms = now_ms
  if urgency == THROTTLED then
    local planned_ms = tonumber(redis.call('HGET', KEY.watch_prefix .. alarm_id, 'planned_at'))
    if planned_ms then
      due_ms = math.min(planned_ms, now_ms) + REPLAN_INTERVAL_MS
    end
  end
  redis.call('ZADD', KEY.due, 'LT', due_ms, alarm_id)
end

local function stop_planning(alarm_id)
  redis.call('ZREM', KEY.watched, alarm_id)
  redis.call('ZREM', KEY.due, alarm_id)
end

-- `ending` is the last event of its history.
local function close_alarm(alarm_id, ending)
  local vehicle_id = redis.call('HGET', KEY.watch_prefix .. alarm_id, 'vehicle_id')
  release_reservation(alarm_id)
  if has_events(alarm_id) or redis.call('HEXISTS', KEY.open, alarm_id) == 1 then
    record_closed_alarm(alarm_id, vehicle_id, ending)
  end
  if vehicle_id then
    redis.call('ZREM', KEY.open_prefix .. vehicle_id, alarm_id)
    local fields = exposure_fields(alarm_id)
    if fields then
      enqueue_last_look(alarm_id, vehicle_id, fields, ending.kind)
    end
  end
  stop_planning(alarm_id)
  redis.call('DEL', KEY.watch_prefix .. alarm_id)
  redis.call('ZREM', KEY.closing, alarm_id)
  redis.call('HDEL', KEY.withdrawn, alarm_id)
  if redis.call('HDEL', KEY.open, alarm_id) == 1 then
    increment_counter('alarms_closed')
  end
end

-- Call it after the answer to an alarm itself. False if the alarm is closed at once: its vehicle has
-- cleared it already, or has too many later ones.
-- `kept_fields` go into its watch before that, so that its outcome is recorded all the same.
local function open_alarm(job, alarm_time_s, kept_fields)
  local watch_key = KEY.watch_prefix .. job.alarm_id
  if redis.call('HEXISTS', KEY.open, job.alarm_id) == 1 then
    -- In format 1, the earlier alarm with this id may have named another vehicle.
    local earlier_vehicle_id = redis.call('HGET', watch_key, 'vehicle_id') or job.vehicle_id
    redis.call('ZREM', KEY.open_prefix .. earlier_vehicle_id, job.alarm_id)
    redis.call('DEL', watch_key)
    redis.call('HDEL', KEY.withdrawn, job.alarm_id)
  end
  redis.call('HSET', watch_key, 'vehicle_id', job.vehicle_id, 'payload', job.payload, 'entry_id', job.id)
  set_fields(watch_key, kept_fields)
  if was_cleared(job.vehicle_id, { time_s = tonumber(alarm_time_s), arrived_s = job.arrived_ms / 1000 }) then
    close_alarm(job.alarm_id, { kind = 'cleared' })
    return false
  end

  redis.call('PEXPIRE', watch_key, WATCH_KEPT_MS)
  redis.call('ZADD', KEY.closing, now_ms + OPEN_MS, job.alarm_id)

  local vehicle_alarms_key = KEY.open_prefix .. job.vehicle_id
  redis.call('ZADD', vehicle_alarms_key, alarm_time_s, job.alarm_id)
  redis.call('PEXPIRE', vehicle_alarms_key, WATCH_KEPT_MS)
  for _, surplus_id in ipairs(redis.call('ZRANGE', vehicle_alarms_key, 0, -MAX_OPEN_PER_VEHICLE - 1)) do
    redis.call('ZREM', vehicle_alarms_key, surplus_id)
    close_alarm(surplus_id, { kind = 'displaced' })
  end
  return redis.call('EXISTS', watch_key) == 1
end

-- Call it after an evaluation, with what the job had seen when it was taken. That catches whatever came
-- while it ran: an ingress checks the later changes, and the vehicle's readings are compared here.
local function keep_watching(job, seen)
  local watch_key = KEY.watch_prefix .. job.alarm_id
  redis.call('HSET', watch_key, FIELD.last_job_id, job.id)
  redis.call('ZADD', KEY.watched, seen.change_number, job.alarm_id)

  local vehicle_id = redis.call('HGET', watch_key, 'vehicle_id')
  local readings = vehicle_readings(vehicle_id)
  if vehicle_digest(readings) ~= seen.vehicle_digest then
    make_due(job.alarm_id, THROTTLED)
  end
end
