-- The one step that ends a job: publish, record, acknowledge, and let the next of its id run.
-- Work may run twice, but only the first result finds the job.
--
-- Arguments: the process, then for each job its id and one of
--   'answer', recommendation, time_s, digest, revision
--   'dead_letter', reason, dead letter
--   'drop'        settled with nothing to publish
--   'hand_back'   not settled: another task will take it
-- Returns: calls needed, and the jobs that this call settled.

local function observe_latency(job)
  local ms = math.max(0, now - id_parts(job))
  local bucket = '+Inf'
  for i = #LATENCY_BUCKETS_S, 1, -1 do
    if ms <= LATENCY_BUCKETS_S[i] * 1000 then
      bucket = LATENCY_BUCKETS_S[i]
    end
  end
  count('latency:' .. bucket)
  count('latency:ms', ms)
end

local function publish(job, alarm_id, recommendation, time_s, digest, revision)
  local entry = redis.call('XADD', K.recommendations, '*', 'data', recommendation)
  local record = K.alarm_ .. alarm_id
  redis.call('HSET', record, 'time_s', time_s, 'digest', digest, 'revision', revision, 'entry', entry)
  redis.call('PEXPIRE', record, RETENTION_MS)
  count('recommendations')
  observe_latency(job)
end

local function close(job, alarm_id)
  redis.call('XACK', K.alarms, GROUP, job)
  redis.call('DEL', K.job_ .. job, K.scores_ .. job)
  redis.call('ZREM', K.leases, job)
  redis.call('ZREM', K.ready, job)
  redis.call('LPOP', K.line_ .. alarm_id)
  local following = redis.call('LINDEX', K.line_ .. alarm_id, 0)
  if following then
    make_ready(following)
  end
end

local DETAILS = { answer = 4, dead_letter = 2, drop = 0, hand_back = 0 }

pulse()
local worker, settled = arg(), {}
while more_args() do
  local job, outcome, details = arg(), arg(), {}
  for i = 1, DETAILS[outcome] do
    details[i] = arg()
  end
  local alarm_id, holder = unpack(redis.call('HMGET', K.job_ .. job, 'alarm_id', 'holder'))
  if outcome == 'hand_back' then
    if holder == worker then
      make_ready(job)
    end
  elseif alarm_id and redis.call('LINDEX', K.line_ .. alarm_id, 0) == job then
    if outcome == 'answer' then
      publish(job, alarm_id, unpack(details))
    elseif outcome == 'dead_letter' then
      redis.call('XADD', K.dead_letters, '*', 'data', details[2])
      count('dead_letters:' .. details[1])
    else
      count('repeats_dropped')
    end
    close(job, alarm_id)
    table.insert(settled, job)
  end
end
return { calls_needed(), settled }
