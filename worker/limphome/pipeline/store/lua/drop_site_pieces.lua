-- Takes back the pieces of a load that failed, but for those that the current site has.
--
-- Arguments
--   pieces     their names

for _, name in ipairs(args.pieces) do
  if redis.call('SISMEMBER', KEY.site_pieces, name) == 0 then
    redis.call('UNLINK', KEY.site_piece_prefix .. name)
  end
end
