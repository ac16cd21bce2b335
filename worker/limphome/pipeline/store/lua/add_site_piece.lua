-- Stores a piece of a site. It expires, unless the current site has it or comes to have it.
--
-- Arguments
--   name
--   kept_s
--   attachment     its content

local key = KEY.site_piece_prefix .. args.name
if redis.call('SISMEMBER', KEY.site_pieces, args.name) == 1 then
  redis.call('SET', key, attachment)
else
  redis.call('SET', key, attachment, 'EX', args.kept_s)
end
