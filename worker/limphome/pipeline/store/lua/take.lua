-- Leases a fair share of the ready jobs to a worker process, with all that they need to be answered.
-- Only when none is ready does it make jobs of the open alarms that are due to be planned again.
--
-- Arguments: the process, the site version that it has, the most jobs that it wants.
-- Returns JSON, or nothing if the site has changed.

local REPLANS_AT_ONCE = 16
local BUSY_LINE_PAUSE_MS = 250

local worker, site_version, most = arg(), arg(), tonumber(arg())
if redis.call('GET', K.site) ~= site_version then
  return false
end
pulse()

local processes = worker_processes()
local function share_of(waiting)
  return math.max(1, math.min(most, math.ceil(waiting / processes)))
end

-- It takes the head of its alarm id's line, so that it shares the revision counter with that id's alarms.
local function start_replan(alarm_id)
  if redis.call('EXISTS', K.line_ .. alarm_id) == 1 then
    return redis.call('ZADD', K.due, now + BUSY_LINE_PAUSE_MS, alarm_id)
  end
  local vehicle_id, payload = unpack(redis.call('HMGET', K.watch_ .. alarm_id, 'vehicle_id', 'payload'))
  if not payload or redis.call('EXISTS', K.alarm_ .. alarm_id) == 0 then
    return close_alarm(alarm_id)
  end
  local job = string.format('again-%d-%d', now, redis.call('HINCRBY', K.meta, 'jobs', 1))
  redis.call('ZREM', K.due, alarm_id)
  redis.call('HSET', K.watch_ .. alarm_id, 'planned_at', now)
  enqueue(job, alarm_id, vehicle_id, payload)
  redis.call('HSET', K.job_ .. job, 'again', 1)
end

local ready, due = redis.call('ZCARD', K.ready), replans_due()
local share = share_of(ready)
local spare_room = ready + due + redis.call('ZCARD', K.leases) <= processes
if ready == 0 then
  share = math.min(share_of(due), REPLANS_AT_ONCE)
  for _, alarm_id in ipairs(redis.call('ZRANGE', K.due, '-inf', now, 'BYSCORE', 'LIMIT', 0, share)) do
    start_replan(alarm_id)
  end
end

local function watch_of(alarm_id)
  local fields = as_table(redis.call('HGETALL', K.watch_ .. alarm_id))
  fields.payload = nil
  return fields
end

local tick = redis.call('HGET', K.meta, 'tick') or '0'
local jobs = {}
for _, job in ipairs(redis.call('ZRANGE', K.ready, 0, share - 1)) do
  local fields = as_table(redis.call('HGETALL', K.job_ .. job))
  if fields.alone and #jobs > 0 then
    break
  end
  redis.call('ZREM', K.ready, job)
  redis.call('ZADD', K.leases, now + LEASE_MS, job)
  redis.call('HSET', K.job_ .. job, 'holder', worker)
  local vehicle = redis.call('HVALS', K.vehicle_ .. fields.vehicle_id)
  table.insert(jobs, {
    id = job,
    alarm_id = fields.alarm_id,
    payload = fields.payload,
    attempts = tonumber(fields.attempts) or 0,
    vehicle = vehicle,
    answered = as_table(redis.call('HGETALL', K.alarm_ .. fields.alarm_id)),
    tick = tick,
    mark = vehicle_mark(vehicle),
    watch = fields.again and watch_of(fields.alarm_id) or cjson.null,
  })
  if fields.alone then
    spare_room = false
    break
  end
end
return cjson.encode({ jobs = jobs, state_version = state_version(), split = spare_room })
