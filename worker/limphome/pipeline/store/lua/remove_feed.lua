-- Removes a traffic feed for good, which ends all its events. It works on a full store.
--
-- Arguments
--   name
-- Reply
--   is_removed   false if there is no such feed

-- For the jobs that began with the feed.
local PARTS_KEPT_S = 60

check_key_types()
local header = redis.call('HGET', KEY.feeds, args.name)
if not header then
  return cjson.encode({ is_removed = false })
end
local feed_key = KEY.feed_prefix .. args.name
check_type(feed_key, 'hash')
redis.call('HDEL', KEY.feeds, args.name)
redis.call('HDEL', feed_key, 'cursor', 'report')
redis.call('EXPIRE', feed_key, PARTS_KEPT_S)
log_feed_change(args.name, header, '')
record_change(EVERYTHING, URGENT)
return cjson.encode({ is_removed = true })
