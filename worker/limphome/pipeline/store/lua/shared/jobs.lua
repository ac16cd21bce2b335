-- Jobs, and the workers that run them.

-- At least 1, so that alarms are admitted and a task waits while no worker runs.
local function count_worker_processes()
  return math.max(1, redis.call('ZCOUNT', KEY.workers, now_ms, '+inf'))
end

local function count_due_replans()
  return redis.call('ZCOUNT', KEY.due, '-inf', now_ms)
end

-- An `answer` task names no job: it only tells a worker to take what is ready. So one that is lost or
-- doubled does no harm, and any process can work out how many more to send.
local function answer_tasks_needed()
  local waiting_jobs = redis.call('ZCARD', KEY.ready) + count_due_replans()
  local wanted = math.min(waiting_jobs, count_worker_processes())
  local queued = redis.call('LLEN', ANSWER_QUEUE)
  return math.max(0, wanted - queued)
end

local function start_lease(job_id)
  redis.call('ZADD', KEY.leases, now_ms + LEASE_MS, job_id)
end

-- Also forgets any earlier try at the job.
local function make_ready(job_id)
  local job_key = KEY.job_prefix .. job_id
  redis.call('ZREM', KEY.leases, job_id)
  redis.call('HDEL', job_key, 'holder', FIELD.split_name, 'context')
  redis.call('DEL', KEY.scores_prefix .. job_id)
  redis.call('ZADD', KEY.ready, redis.call('HGET', job_key, 'rank'), job_id)
end

-- Puts a job at the end of its alarm id's queue, of which only the first may run.
local function enqueue(job)
  -- First, because it fails if the key has the wrong type, and no job must be left outside its queue.
  local queue_length = redis.call('RPUSH', KEY.job_queue_prefix .. job.alarm_id, job.id)
  local rank = redis.call('HINCRBY', KEY.meta, 'jobs', 1)
  redis.call('HSET', KEY.job_prefix .. job.id,
    'alarm_id', job.alarm_id,
    'vehicle_id', job.vehicle_id,
    'payload', job.payload,
    'rank', rank)
  if job.not_red_at_s then
    redis.call('HSET', KEY.job_prefix .. job.id, 'not_red_at_s', job.not_red_at_s)
  end
  if queue_length == 1 then
    make_ready(job.id)
  end
end
