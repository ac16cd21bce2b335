-- Finds the open alarms that have not been checked against the latest changes. It writes nothing.
--
-- Arguments
--   max_alarms
--   max_changes          of each urgency
-- Reply
--   change_number        the latest
--   alarms               each has an `alarm_id`, the change that it is `checked_up_to`, and the
--                        `last_job_id`, `watch_list` and `is_withdrawn` of its watch
--   changes              by urgency, those that any of these alarms has missed, the latest first.
--                        Each has a `subject` and a `number`
--   answer_tasks_needed

local function read_alarm(alarm_id, checked_up_to)
  local last_job_id, watch_list, withdrawn = unpack(
    redis.call('HMGET', KEY.watch_prefix .. alarm_id, FIELD.last_job_id, FIELD.watch_list, 'withdrawn'))
  return {
    alarm_id = alarm_id,
    checked_up_to = checked_up_to,
    last_job_id = last_job_id or cjson.null,
    watch_list = watch_list or cjson.null,
    is_withdrawn = withdrawn ~= false,
  }
end

local function changes_after(change_number, urgency)
  local subjects_and_numbers = redis.call('ZRANGE', KEY.changed_prefix .. urgency,
    '+inf', '(' .. change_number, 'BYSCORE', 'REV', 'LIMIT', 0, args.max_changes, 'WITHSCORES')
  local changes = {}
  for i = 1, #subjects_and_numbers, 2 do
    table.insert(changes, { subject = subjects_and_numbers[i], number = subjects_and_numbers[i + 1] })
  end
  return changes
end

local change_number = latest_change_number()
local ids_and_numbers = redis.call('ZRANGE', KEY.watched,
  '-inf', '(' .. change_number, 'BYSCORE', 'LIMIT', 0, args.max_alarms, 'WITHSCORES')
local alarms = {}
for i = 1, #ids_and_numbers, 2 do
  table.insert(alarms, read_alarm(ids_and_numbers[i], ids_and_numbers[i + 1]))
end

local changes = {}
if #alarms > 0 then
  local furthest_behind = alarms[1]
  changes[URGENT] = changes_after(furthest_behind.checked_up_to, URGENT)
  changes[THROTTLED] = changes_after(furthest_behind.checked_up_to, THROTTLED)
end
return cjson.encode({
  change_number = change_number,
  alarms = alarms,
  changes = changes,
  answer_tasks_needed = count_due_replans() > 0 and answer_tasks_needed() or 0,
})
