-- Leases a fair share of the ready jobs to a worker process, with all that they need to be answered.
--
-- Arguments: the process, the site version that it has, the most jobs that it wants.
-- Returns JSON, or nothing if the site has changed.

local worker, site_version, most = arg(), arg(), tonumber(arg())
if redis.call('GET', K.site) ~= site_version then
  return false
end
pulse()

local ready, processes = redis.call('ZCARD', K.ready), worker_processes()
local share = math.max(1, math.min(most, math.ceil(ready / processes)))
local spare_room = ready + redis.call('ZCARD', K.leases) <= processes

local jobs = {}
for _, job in ipairs(redis.call('ZRANGE', K.ready, 0, share - 1)) do
  local fields = as_table(redis.call('HGETALL', K.job_ .. job))
  if fields.alone and #jobs > 0 then
    break
  end
  redis.call('ZREM', K.ready, job)
  redis.call('ZADD', K.leases, now + LEASE_MS, job)
  redis.call('HSET', K.job_ .. job, 'holder', worker)
  table.insert(jobs, {
    id = job,
    alarm_id = fields.alarm_id,
    payload = fields.payload,
    attempts = tonumber(fields.attempts) or 0,
    vehicle = redis.call('HVALS', K.vehicle_ .. fields.vehicle_id),
    answered = as_table(redis.call('HGETALL', K.alarm_ .. fields.alarm_id)),
  })
  if fields.alone then
    spare_room = false
    break
  end
end
return cjson.encode({ jobs = jobs, state_version = state_version(), split = spare_room })
