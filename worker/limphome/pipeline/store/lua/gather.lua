-- Stores the scores of one part of a split job.
-- A part of an abandoned split is ignored, so that scores from two snapshots never mix.
--
-- Arguments
--   job_id, split_name
--   part, part_count    parts are numbered from 0
--   scores              JSON, as text
-- Reply, only once every part has come
--   scores_by_part      those texts, in order

record_store_is_up()
if redis.call('HGET', KEY.job_prefix .. args.job_id, FIELD.split_name) ~= args.split_name then
  return nil
end
start_lease(args.job_id)

local scores_key = KEY.scores_prefix .. args.job_id
redis.call('HSET', scores_key, args.part, args.scores)
if redis.call('HLEN', scores_key) < args.part_count then
  return nil
end
local scores_by_part = {}
for part = 0, args.part_count - 1 do
  table.insert(scores_by_part, redis.call('HGET', scores_key, part))
end
return cjson.encode({ scores_by_part = scores_by_part })
