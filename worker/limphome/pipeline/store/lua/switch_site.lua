-- Makes a site the current one, if all its pieces are there. The one before stays a while, for the alarms
-- that began with it.
--
-- Arguments
--   site_version
--   pieces           their names
--   replaced_kept_s
--   attachment       the site's table of contents
-- Reply
--   is_switched

check_key_types()
for _, name in ipairs(args.pieces) do
  if redis.call('EXISTS', KEY.site_piece_prefix .. name) == 0 then
    return cjson.encode({ is_switched = false })
  end
end

redis.call('SET', KEY.site_prefix .. args.site_version, attachment)
redis.call('HSETNX', KEY.meta, 'format', STORE_FORMAT)
local replaced_version = redis.call('SET', KEY.site, args.site_version, 'GET')
if replaced_version and replaced_version ~= args.site_version then
  redis.call('EXPIRE', KEY.site_prefix .. replaced_version, args.replaced_kept_s)
  record_change(EVERYTHING, URGENT)
end

-- A piece that both sites have is first given an expiry, and then loses it again.
for _, name in ipairs(redis.call('SMEMBERS', KEY.site_pieces)) do
  redis.call('EXPIRE', KEY.site_piece_prefix .. name, args.replaced_kept_s)
end
redis.call('DEL', KEY.site_pieces)
for _, name in ipairs(args.pieces) do
  redis.call('PERSIST', KEY.site_piece_prefix .. name)
  redis.call('SADD', KEY.site_pieces, name)
end
return cjson.encode({ is_switched = true })
