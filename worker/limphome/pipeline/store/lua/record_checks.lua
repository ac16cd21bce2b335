-- Records that open alarms have been checked against the changes, and makes the affected ones due.
--
-- Arguments
--   change_number        the latest change that they were checked against
--   checks               each has an `alarm_id`, its `last_job_id`, and an `urgency` if it is affected
-- Reply
--   answer_tasks_needed

record_store_is_up()
for _, check in ipairs(args.checks) do
  local last_job_id = redis.call('HGET', KEY.watch_prefix .. check.alarm_id, FIELD.last_job_id)
  if not last_job_id then
    stop_planning(check.alarm_id)
  elseif last_job_id == check.last_job_id then
    -- Otherwise it was planned again meanwhile, and its new routes need a check of their own.
    redis.call('ZADD', KEY.watched, 'XX', 'GT', args.change_number, check.alarm_id)
    if check.urgency then
      make_due(check.alarm_id, check.urgency)
    end
  end
end
return cjson.encode({ answer_tasks_needed = answer_tasks_needed() })
