-- Leases a fair share of the ready jobs to a worker process, with all that they need to be answered.
-- Only when none is ready does it make jobs of the open alarms that are due to be planned again.
--
-- Arguments
--   worker
--   site_version    the one that the worker has loaded
--   max_jobs
-- Reply, unless that site has been replaced
--   jobs            each with the fields of `Job` in worker/jobs.py
--   state_version
--   may_split       whether there are enough idle workers for a task per decision

local MAX_REPLANS_AT_ONCE = 16
local BUSY_ALARM_PAUSE_MS = 250

if redis.call('GET', KEY.site) ~= args.site_version then
  return nil
end
record_store_is_up()
local process_count = count_worker_processes()
local change_number = latest_change_number()

local function fair_share(waiting_count)
  local share = math.ceil(waiting_count / process_count)
  return math.max(1, math.min(args.max_jobs, share))
end

local function state_version()
  local last_change = redis.call('XREVRANGE', KEY.changes, '+', '-', 'COUNT', 1)[1]
  return last_change and last_change[1] or '0-0'
end

-- The job goes through its alarm id's queue, so that it shares the revision counter with that id's alarms.
local function start_replan(alarm_id)
  if redis.call('EXISTS', KEY.job_queue_prefix .. alarm_id) == 1 then
    redis.call('ZADD', KEY.due, now_ms + BUSY_ALARM_PAUSE_MS, alarm_id)
    return
  end
  local watch_key = KEY.watch_prefix .. alarm_id
  local vehicle_id, payload = unpack(redis.call('HMGET', watch_key, 'vehicle_id', 'payload'))
  if not payload or redis.call('EXISTS', KEY.alarm_prefix .. alarm_id) == 0 then
    close_alarm(alarm_id, { kind = 'expired' })
    return
  end
  local job_id = string.format('again-%d-%d', now_ms, redis.call('HINCRBY', KEY.meta, 'jobs', 1))
  redis.call('ZREM', KEY.due, alarm_id)
  redis.call('HSET', watch_key, 'planned_at', now_ms)
  enqueue({ id = job_id, alarm_id = alarm_id, vehicle_id = vehicle_id, payload = payload })
  redis.call('HSET', KEY.job_prefix .. job_id, FIELD.is_replan, 1)
end

-- Null if the alarm is not open.
local function read_watch(key)
  local entry_id, memory, watch_list, withdrawn = unpack(
    redis.call('HMGET', key, 'entry_id', 'memory', FIELD.watch_list, 'withdrawn'))
  if not entry_id then
    return cjson.null
  end
  return { entry_id = entry_id, memory = memory, watch_list = watch_list, is_withdrawn = withdrawn ~= false }
end

-- Null unless the job is a `choice` or a `close`.
local function read_update(job_id, stored_job)
  if not stored_job.update then
    return cjson.null
  end
  return {
    entry_id = string.sub(job_id, #UPDATE_JOB_PREFIX + 1),
    data = stored_job.update,
    sender = stored_job.sender ~= '' and stored_job.sender or cjson.null,
    offers = redis.call('HGET', KEY.watch_prefix .. stored_job.alarm_id, 'offers') or cjson.null,
    is_still_planned = redis.call('ZSCORE', KEY.watched, stored_job.alarm_id) ~= false,
  }
end

local function read_last_answer(alarm_id, is_replan)
  local record = as_table(redis.call('HGETALL', KEY.alarm_prefix .. alarm_id))
  if record.entry and not is_replan then
    local entry = redis.call('XRANGE', KEY.recommendations, record.entry, record.entry)[1]
    record.is_answer_gone = entry == nil
    if entry and not record.vehicle_id then
      -- Format 1 did not record it.
      record.vehicle_id = cjson.decode(as_table(entry[2]).data).vehicle_id
    end
  end
  return record
end

local function lease(job_id, stored_job)
  local vehicle_id = stored_job.vehicle_id
  local is_replan = stored_job[FIELD.is_replan] ~= nil
  -- A last look holds the watch and the vehicle as they were when its alarm closed.
  local at_close = stored_job.closed_by and cjson.decode(stored_job.vehicle)
  local watch_key = at_close and KEY.job_prefix .. job_id or KEY.watch_prefix .. stored_job.alarm_id
  local watch = read_watch(watch_key)
  local alarm_entry_id = not is_replan and job_id or watch ~= cjson.null and watch.entry_id
  local alarm_arrived_ms = alarm_entry_id and arrived_ms(alarm_entry_id) or now_ms

  local readings = vehicle_readings(vehicle_id)
  local seen = {
    change_number = change_number,
    vehicle_digest = vehicle_digest(readings),
    lamps_digest = lamps_digest(vehicle_id),
  }
  for _, lamp in pairs(lamps_on(vehicle_id, alarm_arrived_ms)) do
    local date = { time_s = tonumber(stored_job.not_red_at_s), arrived_s = alarm_arrived_ms / 1000 }
    if not (date.time_s and puts_out(stored_job.alarm_id, date, lamp)) then
      table.insert(readings, lamp)
    end
  end
  local job = {
    id = job_id,
    alarm_id = stored_job.alarm_id,
    vehicle_id = vehicle_id,
    payload = stored_job.update and redis.call('HGET', KEY.watch_prefix .. stored_job.alarm_id, 'payload')
      or stored_job.payload,
    update = read_update(job_id, stored_job),
    attempts = tonumber(stored_job.attempts) or 0,
    vehicle_readings = at_close and at_close.readings or readings,
    end_reports = at_close and at_close.end_reports or end_reports(vehicle_id),
    exposure = redis.call('HGET', watch_key, 'exposure') or cjson.null,
    closed_by = stored_job.closed_by or cjson.null,
    last_answer = read_last_answer(stored_job.alarm_id, is_replan),
    seen = seen,
    is_replan = is_replan,
    watch = watch,
    arrived_s = alarm_arrived_ms / 1000,
    taken_s = now_ms / 1000,
  }

  redis.call('ZREM', KEY.ready, job_id)
  start_lease(job_id)
  redis.call('HSET', KEY.job_prefix .. job_id, 'holder', args.worker)
  return job
end

local ready_count = redis.call('ZCARD', KEY.ready)
local due_count = count_due_replans()
local running_count = redis.call('ZCARD', KEY.leases)
local may_split = ready_count + due_count + running_count <= process_count

local share = fair_share(ready_count)
if ready_count == 0 then
  share = math.min(fair_share(due_count), MAX_REPLANS_AT_ONCE)
  for _, alarm_id in ipairs(redis.call('ZRANGE', KEY.due, '-inf', now_ms, 'BYSCORE', 'LIMIT', 0, share)) do
    start_replan(alarm_id)
  end
end

local jobs = {}
for _, job_id in ipairs(redis.call('ZRANGE', KEY.ready, 0, share - 1)) do
  local stored_job = as_table(redis.call('HGETALL', KEY.job_prefix .. job_id))
  -- A reclaimed job is neither batched nor split.
  if stored_job.alone and #jobs > 0 then
    break
  end
  table.insert(jobs, lease(job_id, stored_job))
  if stored_job.alone then
    may_split = false
    break
  end
end
return cjson.encode({ jobs = jobs, state_version = state_version(), may_split = may_split })
