-- Tells whether a piece of a site is stored undamaged, and if so keeps it until the load has ended.
--
-- Arguments
--   name       the SHA-1 of its content
--   kept_s
-- Reply
--   is_stored

local key = KEY.site_piece_prefix .. args.name
local content = redis.call('GET', key)
local is_stored = content and redis.sha1hex(content) == args.name
if is_stored then
  -- With GT, a piece that is kept for good stays so.
  redis.call('EXPIRE', key, args.kept_s, 'GT')
end
return cjson.encode({ is_stored = is_stored })
