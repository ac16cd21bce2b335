-- The list of changes to the shared state. An entry's id is the new version of that state.

-- The list holds between once and twice this weight, of which one reading has 1.
local CHANGES_WEIGHT = 40000
local FEED_CHANGE_WEIGHT = 1000

-- Entries differ in size by thousands of times, so the list cannot be capped by their count.
local function log_change(weight, ...)
  local entry_id = redis.call('XADD', KEY.changes, '*', ...)
  if redis.call('HINCRBY', KEY.meta, 'changes_weight', weight) >= CHANGES_WEIGHT then
    local marked_id = redis.call('HGET', KEY.meta, 'changes_mark')
    if marked_id then
      redis.call('XTRIM', KEY.changes, 'MINID', marked_id)
    end
    redis.call('HSET', KEY.meta, 'changes_weight', 0, 'changes_mark', entry_id)
  end
end

-- Both are lists of stored readings, which hold no line break.
local function log_reading_changes(removed, added)
  local weight = math.max(#removed, #added)
  if weight > 0 then
    log_change(weight, 'old', table.concat(removed, '\n'), 'new', table.concat(added, '\n'))
  end
end

-- An empty header stands for no feed.
local function log_feed_change(name, old_header, new_header)
  log_change(FEED_CHANGE_WEIGHT, 'feed', name, 'old', old_header, 'new', new_header)
end
