-- Stores one round of a traffic feed with its cursor, as one change of state.
--
-- Arguments
--   name
--   old_header       the one that it replaces, or ''
--   header
--   part_names       of that header
--   parts            by name, those that the store is thought to lack
--   cursor           nil if it has not changed
--   report
--   changed_links    each has an `urgency` and `links`: the map's key, a space and the packed links
--   reopens_a_road
-- Reply
--   result           'stored', 'lacks_parts' or 'replaced'

-- Jobs that were taken a moment ago still need the parts of their own version.
local VERSIONS_KEPT = 4

local feed_key = KEY.feed_prefix .. args.name

local function part_field(name)
  return 'part ' .. name
end

-- The field `versions` has a line of part names for each version that is kept, the latest first.
local function drop_old_parts()
  local versions = { table.concat(args.part_names, ' ') }
  for version in string.gmatch(redis.call('HGET', feed_key, 'versions') or '', '[^\n]+') do
    if version ~= versions[1] and #versions < VERSIONS_KEPT then
      table.insert(versions, version)
    end
  end
  local kept = table.concat(versions, '\n')
  redis.call('HSET', feed_key, 'versions', kept)
  for _, field in ipairs(redis.call('HKEYS', feed_key)) do
    local name = string.match(field, '^part (.+)$')
    if name and not string.find(kept, name, 1, true) then
      redis.call('HDEL', feed_key, field)
    end
  end
end

local stored_header = redis.call('HGET', KEY.feeds, args.name) or ''
-- It is the new one already if the reply to an earlier try was lost.
if stored_header ~= args.old_header and stored_header ~= args.header then
  return cjson.encode({ result = 'replaced' })
end
for _, name in ipairs(args.part_names) do
  if not args.parts[name] and redis.call('HEXISTS', feed_key, part_field(name)) == 0 then
    return cjson.encode({ result = 'lacks_parts' })
  end
end
check_type(feed_key, 'hash')

record_store_is_up()
for name, content in pairs(args.parts) do
  redis.call('HSET', feed_key, part_field(name), content)
end
if args.cursor then
  redis.call('HSET', feed_key, 'cursor', args.cursor)
end
redis.call('HSET', feed_key, 'report', args.report)
redis.call('PERSIST', feed_key)
drop_old_parts()
redis.call('HSET', KEY.feeds, args.name, args.header)
redis.call('HSET', KEY.meta, 'updated_at', now_ms)
log_feed_change(args.name, stored_header, args.header)

for _, change in ipairs(args.changed_links) do
  record_changed_links(change.links, change.urgency)
end
if args.reopens_a_road then
  record_change(EVERYTHING, URGENT)
end
return cjson.encode({ result = 'stored' })
