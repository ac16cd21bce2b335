-- Stores what a job's `evaluate` tasks share.
--
-- Arguments
--   job_id, worker
--   split_name   new for every split
--   context      JSON, as text
-- Reply
--   stored       false if the job is no longer this worker's

record_store_is_up()
local job_key = KEY.job_prefix .. args.job_id
if redis.call('HGET', job_key, 'holder') ~= args.worker then
  return cjson.encode({ stored = false })
end
redis.call('HSET', job_key, FIELD.split_name, args.split_name, 'context', args.context)
start_lease(args.job_id)
return cjson.encode({ stored = true })
