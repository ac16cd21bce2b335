-- Drops the list of changes up to an entry. Deleting only that entry would let a worker skip its other
-- changes in silence, whereas one that finds the list too short reads the whole state again.
--
-- Arguments
--   last_id   the last entry to go

local last = parse_entry_id(args.last_id)
redis.call('XTRIM', KEY.changes, 'MINID', string.format('%d-%d', last.time_ms, last.sequence + 1))
-- The latest entry's id is the state's version, so there must be one.
if redis.call('XLEN', KEY.changes) == 0 then
  log_change(1, 'old', '', 'new', '')
end
