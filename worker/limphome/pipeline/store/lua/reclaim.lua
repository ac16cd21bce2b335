-- Claims the jobs whose lease has ended, to run again. From then on each runs alone, so that a
-- death can be laid at one alarm's door. Only such a death uses up an attempt.
--
-- Returns: calls needed, and for each job its alarm id and the attempts that it has used.

pulse()
local reclaimed = {}
-- After an outage every lease looks ended, so the living first get a whole lease to renew theirs.
if now - tonumber(redis.call('HGET', K.meta, 'up_since') or 0) >= LEASE_MS then
  for _, job in ipairs(redis.call('ZRANGE', K.leases, '-inf', now, 'BYSCORE')) do
    local key = K.job_ .. job
    local alarm_id, holder, alone = unpack(redis.call('HMGET', key, 'alarm_id', 'holder', 'alone'))
    if alarm_id then
      local died = tonumber(redis.call('ZSCORE', K.workers, holder) or 0) <= now
      local attempts = redis.call('HINCRBY', key, 'attempts', (alone and died) and 1 or 0)
      redis.call('HSET', key, 'alone', 1)
      make_ready(job)
      count('reruns')
      table.insert(reclaimed, { alarm_id, attempts })
    else
      redis.call('ZREM', K.leases, job)
    end
  end
end
return { calls_needed(), reclaimed }
