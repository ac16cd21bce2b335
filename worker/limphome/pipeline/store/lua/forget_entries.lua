-- Deletes entries from a stream, so that no ingress or webhook waits for them. It works on a full store.
--
-- Arguments
--   stream
--   entry_ids
-- Reply
--   count       how many were there

local WEBHOOK_KINDS = { [KEY.recommendations] = 'recommendation', [KEY.dead_letters] = 'dead_letter' }

-- In the same step, since the dead letter may be all that ties that alarm id to the vehicle.
local function unlist_dead_letter(entry_id)
  local entry = redis.call('XRANGE', KEY.dead_letters, entry_id, entry_id)[1]
  local is_json, letter = pcall(cjson.decode, entry and as_table(entry[2]).data)
  if is_json and type(letter) == 'table' and type(letter.alarm_id) == 'string' then
    redis.call('LREM', KEY.letters_prefix .. letter.alarm_id, 0, entry_id)
  end
end

local stream = args.stream
for _, entry_id in ipairs(stream == KEY.dead_letters and args.entry_ids or {}) do
  unlist_dead_letter(entry_id)
end
local count = redis.call('XDEL', stream, unpack(args.entry_ids))
local last_id = args.entry_ids[1]
for _, entry_id in ipairs(args.entry_ids) do
  last_id = is_earlier_id(last_id, entry_id) and entry_id or last_id
  if WEBHOOK_KINDS[stream] then
    redis.call('ZREM', KEY.webhooks, WEBHOOK_KINDS[stream] .. ' ' .. entry_id)
  end
end

-- A group would go on counting the unread ones in its lag, unless it is made to count afresh.
local function recount(group)
  local last_read_id = group['last-delivered-id']
  if #redis.call('XRANGE', stream, '(' .. last_read_id, '+', 'COUNT', 1) > 0 then
    redis.call('XGROUP', 'SETID', stream, group.name, last_read_id)
  else
    local entries_added = as_table(redis.call('XINFO', 'STREAM', stream))['entries-added']
    redis.call('XGROUP', 'SETID', stream, group.name, '$', 'ENTRIESREAD', entries_added)
  end
end

local group = find_group(stream, WEBHOOK_KINDS[stream] and WEBHOOK_GROUP or GROUP)
if group then
  redis.call('XACK', stream, group.name, unpack(args.entry_ids))
  if is_earlier_id(group['last-delivered-id'], last_id) then
    recount(group)
  end
end

-- An ingress may have read them already. apply.lua looks here before it applies anything.
if stream == KEY.state and is_earlier_id(redis.call('HGET', KEY.meta, 'forgotten_up_to') or '0-0', last_id) then
  redis.call('HSET', KEY.meta, 'forgotten_up_to', last_id)
end
return cjson.encode({ count = count })
