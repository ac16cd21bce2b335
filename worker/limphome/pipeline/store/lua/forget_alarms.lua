-- Ends a vehicle's jobs under these alarm ids, closes the alarms and deletes their keys. A worker that is
-- running such a job then finds nothing to settle. It works on a full store.
--
-- Arguments
--   vehicle_id
--   alarm_ids    another vehicle may have used one of them too, and keeps what is its own
-- Reply
--   count        the keys that were deleted

local count = 0

local function delete(...)
  count = count + redis.call('DEL', ...)
end

local function end_jobs(alarm_id)
  local queue_key = KEY.job_queue_prefix .. alarm_id
  local job_ids = redis.call('LRANGE', queue_key, 0, -1)
  for _, job_id in ipairs(job_ids) do
    if redis.call('HGET', KEY.job_prefix .. job_id, 'vehicle_id') == args.vehicle_id then
      delete(KEY.job_prefix .. job_id, KEY.scores_prefix .. job_id)
      redis.call('ZREM', KEY.leases, job_id)
      redis.call('ZREM', KEY.ready, job_id)
      redis.call('LREM', queue_key, 1, job_id)
      -- An alarm's own job is named after its entry, which may have come since the stream was searched.
      if string.find(job_id, '^%d+%-%d+$') then
        redis.call('XACK', KEY.alarms, GROUP, job_id)
      end
    end
  end
  local first_job_id = redis.call('LINDEX', queue_key, 0)
  if first_job_id and first_job_id ~= job_ids[1] then
    make_ready(first_job_id)
  end
end

local function drop_lost_letters(alarm_id)
  local key = KEY.letters_prefix .. alarm_id
  for _, entry_id in ipairs(redis.call('LRANGE', key, 0, -1)) do
    if #redis.call('XRANGE', KEY.dead_letters, entry_id, entry_id) == 0 then
      redis.call('LREM', key, 0, entry_id)
    end
  end
end

local function owner_of(alarm_id)
  local vehicle_id, entry_id = unpack(redis.call('HMGET', KEY.alarm_prefix .. alarm_id, 'vehicle_id', 'entry'))
  vehicle_id = vehicle_id or redis.call('HGET', KEY.watch_prefix .. alarm_id, 'vehicle_id')
  -- Format 1 did not record it.
  local entry = not vehicle_id and entry_id and redis.call('XRANGE', KEY.recommendations, entry_id, entry_id)[1]
  return vehicle_id or (entry and cjson.decode(as_table(entry[2]).data).vehicle_id)
end

check_key_types()
-- A full store refuses only a script's first write, and never a deletion.
redis.call('DEL', KEY.probe)
for _, alarm_id in ipairs(args.alarm_ids) do
  drop_lost_letters(alarm_id)
  if (owner_of(alarm_id) or args.vehicle_id) == args.vehicle_id then
    -- The history that this writes must name the vehicle, so that the next round finds it.
    if has_events(alarm_id) or redis.call('HEXISTS', KEY.open, alarm_id) == 1 then
      redis.call('HSET', KEY.watch_prefix .. alarm_id, 'vehicle_id', args.vehicle_id)
      count = count + 1
    end
    -- Or closing it would record its outcome.
    redis.call('HDEL', KEY.watch_prefix .. alarm_id, 'exposure')
    close_alarm(alarm_id, { kind = 'closed' })
    delete(KEY.alarm_prefix .. alarm_id, KEY.earlier_prefix .. alarm_id)
  end
  -- Last, since closing an alarm can give it a job.
  end_jobs(alarm_id)
end
return cjson.encode({ count = count })
