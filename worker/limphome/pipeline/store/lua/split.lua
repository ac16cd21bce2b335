-- Stores what a job's `evaluate` tasks share. Returns 0 if the job is no longer this process's.
--
-- Arguments: the job, the process, a token for this run, the context.

local job, worker, run, context = arg(), arg(), arg(), arg()
pulse()
if redis.call('HGET', K.job_ .. job, 'holder') ~= worker then
  return 0
end
redis.call('HSET', K.job_ .. job, 'run', run, 'context', context)
redis.call('ZADD', K.leases, now + LEASE_MS, job)
return 1
