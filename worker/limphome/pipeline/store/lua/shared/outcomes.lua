-- How far each alarm's truck got. A worker works that out, in stages/outcomes/, from what is kept here.

local OUTCOME_FORMAT = 1
local END_REPORTS_KEPT = 50

-- A vehicle's slots hold only its latest position, breakdown and `cleared`. In a replay or a backlog these are
-- long past the one that ended an alarm. So each such update is also kept with the position that went before.
local function keep_end_report(vehicle_id, stored_reading)
  local time_s = reading_time_s(stored_reading)
  local position
  for _, held in ipairs(readings_in_slot(KEY.vehicle_prefix .. vehicle_id, 'position location ' .. vehicle_id)) do
    local held_s = reading_time_s(held.text)
    if held_s <= time_s and (not position or held_s > reading_time_s(position)) then
      position = held.text
    end
  end
  local key = KEY.end_reports_prefix .. vehicle_id
  redis.call('ZADD', key, reading_time_text(stored_reading), table.concat({ stored_reading, position }, '\n'))
  redis.call('ZREMRANGEBYRANK', key, 0, -END_REPORTS_KEPT - 1)
  redis.call('PEXPIRE', key, RETENTION_MS)
end

local function end_reports(vehicle_id)
  return redis.call('ZRANGE', KEY.end_reports_prefix .. vehicle_id, 0, -1)
end

-- An alarm has one entry at most, which the hash at `key` remembers. Later news replaces it.
local function record_outcome(key, job, outcome)
  local entry_id, recorded_digest = unpack(redis.call('HMGET', key, 'outcome_entry', 'outcome_digest'))
  local digest = outcome and redis.sha1hex(outcome) or false
  if digest == recorded_digest then
    return
  end
  if entry_id then
    redis.call('XDEL', KEY.outcomes, entry_id)
    redis.call('HDEL', key, 'outcome_entry', 'outcome_digest')
  end
  if outcome then
    entry_id = redis.call('XADD', KEY.outcomes, '*',
      'format', OUTCOME_FORMAT, 'alarm_id', job.alarm_id, 'vehicle_id', job.vehicle_id, 'data', outcome)
    redis.call('HSET', key, 'outcome_entry', entry_id, 'outcome_digest', digest)
  end
end

local function store_exposure(job, settlement)
  if settlement.exposure then
    local watch_key = KEY.watch_prefix .. job.alarm_id
    redis.call('HSET', watch_key, 'exposure', settlement.exposure)
    record_outcome(watch_key, job, settlement.outcome)
  end
end

-- What an outcome needs of an alarm's watch, by field. Nil if it has no exposure.
local function exposure_fields(alarm_id)
  local names = { 'exposure', 'outcome_entry', 'outcome_digest', 'entry_id', 'memory', FIELD.watch_list }
  local fields = {}
  for position, text in ipairs(redis.call('HMGET', KEY.watch_prefix .. alarm_id, unpack(names))) do
    fields[names[position]] = text or nil
  end
  return fields.exposure and fields or nil
end

local function set_fields(key, fields)
  for name, text in pairs(fields) do
    redis.call('HSET', key, name, text)
  end
end

-- The alarm has closed, and its last evaluation may be long past. The job gets the vehicle as it is now.
local function enqueue_last_look(alarm_id, vehicle_id, fields, closed_by)
  local job_id = string.format('last-%d-%d', now_ms, redis.call('HINCRBY', KEY.meta, 'jobs', 1))
  local job_key = KEY.job_prefix .. job_id
  enqueue({ id = job_id, alarm_id = alarm_id, vehicle_id = vehicle_id, payload = '' })
  set_fields(job_key, fields)
  local vehicle = { readings = vehicle_readings(vehicle_id), end_reports = end_reports(vehicle_id) }
  redis.call('HSET', job_key, FIELD.is_replan, 1, 'closed_by', closed_by, 'vehicle', cjson.encode(vehicle))
end
