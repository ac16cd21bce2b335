-- Makes the jobs whose lease has ended ready again. From then on each runs alone, so that a worker's
-- death can be blamed on one alarm. Only such a death uses up an attempt.
--
-- Reply
--   reclaimed            for each job, its `alarm_id` and the `attempts` that it has used
--   lacks_workers        whether jobs are ready while no worker process is alive
--   answer_tasks_needed

local function is_dead(worker)
  local alive_until_ms = tonumber(redis.call('ZSCORE', KEY.workers, worker)) or 0
  return alive_until_ms <= now_ms
end

local reclaimed = {}

local function reclaim(job_id)
  local job_key = KEY.job_prefix .. job_id
  local alarm_id, holder, ran_alone = unpack(redis.call('HMGET', job_key, 'alarm_id', 'holder', 'alone'))
  if not alarm_id then
    redis.call('ZREM', KEY.leases, job_id)
    return
  end
  local uses_an_attempt = is_dead(holder) and ran_alone
  local attempts = redis.call('HINCRBY', job_key, 'attempts', uses_an_attempt and 1 or 0)
  redis.call('HSET', job_key, 'alone', 1)
  make_ready(job_id)
  increment_counter('reruns')
  table.insert(reclaimed, { alarm_id = alarm_id, attempts = attempts })
end

record_store_is_up()
-- After an outage every lease looks ended, so the workers first get a whole lease to renew theirs.
local up_since_ms = tonumber(redis.call('HGET', KEY.meta, 'up_since')) or 0
if now_ms - up_since_ms >= LEASE_MS then
  for _, job_id in ipairs(redis.call('ZRANGE', KEY.leases, '-inf', now_ms, 'BYSCORE')) do
    reclaim(job_id)
  end
end
return cjson.encode({
  reclaimed = reclaimed,
  lacks_workers = redis.call('EXISTS', KEY.ready) == 1 and redis.call('ZCOUNT', KEY.workers, now_ms, '+inf') == 0,
  answer_tasks_needed = answer_tasks_needed(),
})
