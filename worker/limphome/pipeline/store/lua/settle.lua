-- The one step that ends a job: publish, record, acknowledge, and let the next of its id run.
-- Work may run twice, but only the first result finds the job.
--
-- Arguments: the process, then for each job its id and one of
--   'answer', recommendation, time_s, digest, revision, WATCH
--   'dead_letter', reason, dead letter
--   'drop'        settled with nothing to publish
--   'hand_back'   not settled: another task will take it
-- or, for a job that plans an open alarm again, 'hand_back' or one of
--   'revise', recommendation, revision, WATCH
--   'keep', WATCH                                  the advice stands
--   'withdraw', reason, dead letter, tick, mark    no advice is possible, which is said once
--   'give_up', reason, dead letter
--   'rest'                                         nothing more to plan
-- WATCH is: what to remember ('' to open no alarm), the interest, and the job's tick and mark.
-- Returns: calls needed, and the jobs that this call settled.

local EARLIER_KEPT = 49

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

local function publish(alarm_id, recommendation, revision)
  local record, earlier = K.alarm_ .. alarm_id, K.earlier_ .. alarm_id
  local replaced = redis.call('HGET', record, 'entry')
  if replaced then
    redis.call('RPUSH', earlier, replaced)
    redis.call('LTRIM', earlier, -EARLIER_KEPT, -1)
    redis.call('PEXPIRE', earlier, RETENTION_MS)
  end
  local entry = redis.call('XADD', K.recommendations, '*', 'data', recommendation)
  redis.call('HSET', record, 'revision', revision, 'entry', entry)
  redis.call('PEXPIRE', record, RETENTION_MS)
  count('recommendations')
  return entry
end

local function publish_letter(reason, letter)
  redis.call('XADD', K.dead_letters, '*', 'data', letter)
  count('dead_letters:' .. reason)
end

local function remember(job, alarm_id, memory, interest, tick, mark)
  redis.call('HSET', K.watch_ .. alarm_id, 'memory', memory, 'interest', interest)
  keep_watching(job, alarm_id, tick, mark)
end

local settle = {}

function settle.answer(job, alarm_id, recommendation, time_s, digest, revision, memory, ...)
  local entry = publish(alarm_id, recommendation, revision)
  redis.call('HSET', K.alarm_ .. alarm_id, 'time_s', time_s, 'digest', digest)
  observe_latency(job)
  if memory == '' then
    close_alarm(alarm_id)
  elseif open_alarm(job, alarm_id, time_s) then
    redis.call('HSET', K.open, alarm_id, entry)
    remember(job, alarm_id, memory, ...)
  end
end

function settle.dead_letter(_, _, reason, letter)
  publish_letter(reason, letter)
end

function settle.drop()
  count('repeats_dropped')
end

function settle.revise(job, alarm_id, recommendation, revision, ...)
  redis.call('HSET', K.open, alarm_id, publish(alarm_id, recommendation, revision))
  redis.call('HDEL', K.watch_ .. alarm_id, 'withdrawn')
  count('revisions')
  remember(job, alarm_id, ...)
end

settle.keep = remember

function settle.withdraw(job, alarm_id, reason, letter, tick, mark)
  if redis.call('HSETNX', K.watch_ .. alarm_id, 'withdrawn', 1) == 1 then
    publish_letter(reason, letter)
  end
  keep_watching(job, alarm_id, tick, mark)
end

function settle.give_up(_, alarm_id, reason, letter)
  publish_letter(reason, letter)
  stop_planning(alarm_id)
end

function settle.rest(_, alarm_id)
  stop_planning(alarm_id)
end

local function end_job(job, alarm_id)
  redis.call('DEL', K.job_ .. job, K.scores_ .. job)
  redis.call('ZREM', K.leases, job)
  redis.call('ZREM', K.ready, job)
  redis.call('LPOP', K.line_ .. alarm_id)
  local following = redis.call('LINDEX', K.line_ .. alarm_id, 0)
  if following then
    make_ready(following)
  end
end

local DETAILS = {
  answer = 8, dead_letter = 2, drop = 0, hand_back = 0, revise = 6, keep = 4, withdraw = 4, give_up = 2, rest = 0,
}

pulse()
local worker, settled = arg(), {}
while more_args() do
  local job, outcome, details = arg(), arg(), {}
  for i = 1, DETAILS[outcome] do
    details[i] = arg()
  end
  local alarm_id, holder, again = unpack(redis.call('HMGET', K.job_ .. job, 'alarm_id', 'holder', 'again'))
  if outcome == 'hand_back' then
    if holder == worker and again then
      end_job(job, alarm_id)
      make_due(alarm_id, URGENT)
    elseif holder == worker then
      make_ready(job)
    end
  elseif alarm_id and redis.call('LINDEX', K.line_ .. alarm_id, 0) == job then
    -- An alarm that was closed while it was planned again gets no further word.
    if not again or redis.call('EXISTS', K.watch_ .. alarm_id, K.alarm_ .. alarm_id) == 2 then
      settle[outcome](job, alarm_id, unpack(details))
      table.insert(settled, job)
    end
    if again then
      count('replans')
    else
      redis.call('XACK', K.alarms, GROUP, job)
    end
    end_job(job, alarm_id)
  end
end
return { calls_needed(), settled }
