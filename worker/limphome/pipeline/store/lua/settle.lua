-- The one step that ends a job: publish, record, acknowledge, and let the next job of its alarm id run.
-- Work may run twice, but only the first result finds the job.
--
-- Arguments
--   worker
--   settlements          each has a `job_id`, an `action`, and the fields that the action's function reads.
--                        worker/settlements.py builds them, and says what each action means
-- Reply
--   settled_ids          the jobs that this call settled
--   answer_tasks_needed

local EARLIER_REVISIONS_KEPT = 49

local function latency_bucket(latency_ms)
  for _, bound_s in ipairs(LATENCY_BUCKETS_S) do
    if latency_ms <= bound_s * 1000 then
      return bound_s
    end
  end
  return '+Inf'
end

local function record_latency(entry_id)
  local latency_ms = math.max(0, now_ms - parse_entry_id(entry_id).time_ms)
  increment_counter('latency:' .. latency_bucket(latency_ms))
  increment_counter('latency:ms', latency_ms)
end

-- Redis undoes nothing when a script fails halfway, so the job itself remembers what it has published.
-- Returns the entry id.
local function publish_once(job, append, field)
  local job_key = KEY.job_prefix .. job.id
  local published_id = redis.call('HGET', job_key, field or 'published')
  if published_id then
    return published_id
  end
  local entry_id = append()
  redis.call('HSET', job_key, field or 'published', entry_id)
  return entry_id
end

local function publish_dead_letter(job, letter)
  -- A refused choice may publish a revision too.
  local entry_id = publish_once(job, function()
    return append_dead_letter(letter, job.arrived_ms)
  end, job.is_update and 'published_letter' or nil)
  record_dead_letter(letter, entry_id)
  return entry_id
end

-- Returns the recommendation's entry id.
local function publish_recommendation(job, settlement)
  local last_answer_key = KEY.alarm_prefix .. job.alarm_id
  local replaced_id = redis.call('HGET', last_answer_key, 'entry')
  local entry_id = publish_once(job, function()
    return redis.call('XADD', KEY.recommendations, '*', 'data', settlement.recommendation)
  end)
  if replaced_id == entry_id then
    return entry_id
  end
  if replaced_id then
    local earlier_key = KEY.earlier_prefix .. job.alarm_id
    redis.call('RPUSH', earlier_key, replaced_id)
    redis.call('LTRIM', earlier_key, -EARLIER_REVISIONS_KEPT, -1)
    redis.call('PEXPIRE', earlier_key, RETENTION_MS)
  end
  redis.call('HSET', last_answer_key, 'revision', settlement.revision, 'entry', entry_id)
  redis.call('PEXPIRE', last_answer_key, RETENTION_MS)
  increment_counter('recommendations')
  record_event(job.alarm_id, settlement.event)
  return entry_id
end

local function store_watch(job, watch, seen)
  local watch_key = KEY.watch_prefix .. job.alarm_id
  redis.call('HSET', watch_key, 'memory', watch.memory, FIELD.watch_list, watch.watch_list)
  if watch.offers then
    redis.call('HSET', watch_key, 'offers', watch.offers)
  end
  reserve(job.alarm_id, watch.reservation)
  keep_watching(job, seen)
end

local function is_open(alarm_id)
  return redis.call('EXISTS', KEY.watch_prefix .. alarm_id, KEY.alarm_prefix .. alarm_id) == 2
end

-- An alarm that is sent again is the same case, and keeps its entry among the outcomes.
local function fields_for_outcome(job, settlement)
  if not settlement.exposure then
    return {}
  end
  local before = settlement.continues_exposure and exposure_fields(job.alarm_id) or {}
  return {
    exposure = settlement.exposure,
    outcome_entry = before.outcome_entry,
    outcome_digest = before.outcome_digest,
    memory = settlement.watch.memory,
    [FIELD.watch_list] = settlement.watch.watch_list,
  }
end

local actions = {}

function actions.answer(job, settlement)
  local entry_id = publish_recommendation(job, settlement)
  redis.call('HSET', KEY.alarm_prefix .. job.alarm_id,
    'time_s', settlement.alarm_time_s,
    'digest', settlement.alarm_digest,
    'vehicle_id', job.vehicle_id,
    'arrived_s', string.format('%.3f', job.arrived_ms / 1000),
    'earlier', settlement.earlier_alarms)
  record_latency(job.id)
  if not settlement.is_red then
    put_out_lamps(job, { time_s = tonumber(settlement.alarm_time_s), arrived_s = job.arrived_ms / 1000 })
  end
  if not settlement.watch then
    close_alarm(job.alarm_id, { kind = 'expired' })
  elseif open_alarm(job, settlement.alarm_time_s, fields_for_outcome(job, settlement)) then
    store_exposure(job, settlement)
    redis.call('HSET', KEY.open, job.alarm_id, entry_id)
    store_watch(job, settlement.watch, settlement.seen)
  end
end

function actions.dead_letter(job, settlement)
  publish_dead_letter(job, settlement.dead_letter)
end

function actions.drop()
  increment_counter('repeats_dropped')
end

function actions.revise(job, settlement)
  local entry_id = publish_recommendation(job, settlement)
  redis.call('HSET', KEY.open, job.alarm_id, entry_id)
  redis.call('HDEL', KEY.watch_prefix .. job.alarm_id, 'withdrawn')
  redis.call('HDEL', KEY.withdrawn, job.alarm_id)
  increment_counter('revisions')
  store_watch(job, settlement.watch, settlement.seen)
end

function actions.choose(job, settlement)
  actions.revise(job, settlement)
  increment_counter('choices')
end

function actions.refuse(job, settlement)
  publish_dead_letter(job, settlement.dead_letter)
  if is_open(job.alarm_id) then
    record_event(job.alarm_id, settlement.refusal_event)
    if settlement.recommendation then
      actions.revise(job, settlement)
    end
  end
end

function actions.close(job, settlement)
  put_out_own_lamps(job)
  close_alarm(job.alarm_id, settlement.ending)
end

function actions.keep(job, settlement)
  store_watch(job, settlement.watch, settlement.seen)
end

-- One dead letter says that the advice no longer holds, and another if a red lamp then comes on or goes out.
function actions.withdraw(job, settlement)
  local watch_key = KEY.watch_prefix .. job.alarm_id
  local said = says_stop(settlement.dead_letter, job.arrived_ms) and 'stop' or '1'
  if redis.call('HGET', watch_key, 'withdrawn') ~= said then
    redis.call('HSET', KEY.withdrawn, job.alarm_id, publish_dead_letter(job, settlement.dead_letter))
    redis.call('HSET', watch_key, 'withdrawn', said)
    record_event(job.alarm_id, settlement.event)
  end
  release_reservation(job.alarm_id)
  keep_watching(job, settlement.seen)
end

function actions.give_up(job, settlement)
  redis.call('HSET', KEY.withdrawn, job.alarm_id, publish_dead_letter(job, settlement.dead_letter))
  record_event(job.alarm_id, settlement.event)
  stop_planning(job.alarm_id)
end

function actions.stop_planning(job)
  record_event(job.alarm_id, cjson.encode({ kind = 'left' }))
  stop_planning(job.alarm_id)
end

function actions.record(job, settlement)
  record_outcome(KEY.job_prefix .. job.id, job, settlement.outcome)
end

-- Nil if the job has ended.
local function read_job(job_id)
  local alarm_id, vehicle_id, payload, holder, is_replan = unpack(
    redis.call('HMGET', KEY.job_prefix .. job_id, 'alarm_id', 'vehicle_id', 'payload', 'holder', FIELD.is_replan))
  if not alarm_id then
    return nil
  end
  local alarm_entry_id = not is_replan and job_id or redis.call('HGET', KEY.watch_prefix .. alarm_id, 'entry_id')
  return {
    id = job_id,
    arrived_ms = alarm_entry_id and arrived_ms(alarm_entry_id) or now_ms,
    alarm_id = alarm_id,
    vehicle_id = vehicle_id,
    payload = payload,
    holder = holder,
    is_replan = is_replan,
    is_last_look = redis.call('HEXISTS', KEY.job_prefix .. job_id, 'closed_by') == 1,
    is_update = string.sub(job_id, 1, #UPDATE_JOB_PREFIX) == UPDATE_JOB_PREFIX,
  }
end

local function first_in_queue(alarm_id)
  return redis.call('LINDEX', KEY.job_queue_prefix .. alarm_id, 0)
end

local function end_job(job)
  redis.call('DEL', KEY.job_prefix .. job.id, KEY.scores_prefix .. job.id)
  redis.call('ZREM', KEY.leases, job.id)
  redis.call('ZREM', KEY.ready, job.id)
  redis.call('LPOP', KEY.job_queue_prefix .. job.alarm_id)
  local next_job_id = first_in_queue(job.alarm_id)
  if next_job_id then
    make_ready(next_job_id)
  end
end

local function run_again(job)
  if job.is_replan and not job.is_update and not job.is_last_look then
    -- Back to `due` and not to `ready`, so that fresh alarms still go first.
    end_job(job)
    make_due(job.alarm_id, URGENT)
  else
    make_ready(job.id)
  end
end

local function have_lamps_changed(job, settlement)
  return settlement.seen ~= nil and settlement.seen.lamps_digest ~= lamps_digest(job.vehicle_id)
end

local settled_ids = {}

local function check_own_keys(job)
  check_type(KEY.alarm_prefix .. job.alarm_id, 'hash')
  check_type(KEY.earlier_prefix .. job.alarm_id, 'list')
  check_type(KEY.events_prefix .. job.alarm_id, 'list')
  check_type(KEY.letters_prefix .. job.alarm_id, 'list')
  check_type(KEY.watch_prefix .. job.alarm_id, 'hash')
  check_type(KEY.open_prefix .. job.vehicle_id, 'zset')
  check_type(KEY.vehicle_prefix .. job.vehicle_id, 'hash')
  check_type(KEY.end_reports_prefix .. job.vehicle_id, 'zset')
  check_type(KEY.size_prefix .. job.vehicle_id, 'hash')
end

local function must_run_again(job, settlement, is_behind_the_lamps)
  -- Advice that knows of no red lamp is never published after one has come on.
  if is_behind_the_lamps and settlement.ignores_lamps then
    return true
  end
  -- The alarm closed while it was answered anew, and that case's last look must be the only one.
  if settlement.continues_exposure and not exposure_fields(job.alarm_id) then
    return true
  end
  -- So that it is refused, with the cause.
  if settlement.action == 'choose' and not is_open(job.alarm_id) then
    return true
  end
  local watch = settlement.watch
  return watch ~= nil and not may_reserve(job.alarm_id, watch.reservation, settlement.seen.change_number)
end

local function settle(job, settlement)
  check_own_keys(job)
  local is_behind_the_lamps = have_lamps_changed(job, settlement)
  local has_published = redis.call('HEXISTS', KEY.job_prefix .. job.id, 'published') == 1
  if not has_published and must_run_again(job, settlement, is_behind_the_lamps) then
    run_again(job)
    return
  end
  -- Nothing more is published for an alarm that was closed while it was planned again.
  if job.is_replan and is_open(job.alarm_id) then
    store_exposure(job, settlement)
  end
  if not job.is_replan or job.is_update or job.is_last_look or is_open(job.alarm_id) then
    actions[settlement.action](job, settlement)
    table.insert(settled_ids, job.id)
  end
  if not job.is_replan then
    redis.call('XACK', KEY.alarms, GROUP, job.id)
  elseif not job.is_update and not job.is_last_look then
    increment_counter('replans')
  end
  end_job(job)
  if is_behind_the_lamps then
    make_due(job.alarm_id, URGENT)
  end
end

record_store_is_up()
for _, settlement in ipairs(args.settlements) do
  local job = read_job(settlement.job_id)
  if job and settlement.action == 'hand_back' then
    if job.holder == args.worker then
      run_again(job)
    end
  elseif job and first_in_queue(job.alarm_id) == job.id then
    settle(job, settlement)
  end
end
return cjson.encode({ settled_ids = settled_ids, answer_tasks_needed = answer_tasks_needed() })
