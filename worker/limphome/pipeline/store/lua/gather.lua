-- Stores one part's scores. Returns all parts' scores, in order, once they are there.
-- A part of an abandoned run is ignored, so that scores from two snapshots never mix.
--
-- Arguments: the job, the run, the part, the number of parts, the scores.

local job, run, part, parts, scores = arg(), arg(), arg(), tonumber(arg()), arg()
pulse()
if redis.call('HGET', K.job_ .. job, 'run') ~= run then
  return false
end
redis.call('ZADD', K.leases, now + LEASE_MS, job)
redis.call('HSET', K.scores_ .. job, part, scores)
if redis.call('HLEN', K.scores_ .. job) < parts then
  return false
end
local all = {}
for i = 1, parts do
  all[i] = redis.call('HGET', K.scores_ .. job, i - 1)
end
return all
