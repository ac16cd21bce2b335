-- Schedules what has been published since the last call, and leases the delivery that is due first.
--
-- Reply
--   expired_count   the messages that expired undelivered since the last call
--   delivery        null if none is due. Else its `name`, `kind`, `entry_id`, `data` and `attempt`

-- Covers a webhook that starts after the workers, without posting days of old advice to a new receiver.
local FIRST_START_LOOKS_BACK_MS = 10 * 60 * 1000
local PAGE_SIZE = 200
local CONSUMER = 'sender'
local STREAMS = { recommendation = KEY.recommendations, dead_letter = KEY.dead_letters }

local function schedule_new_entries(kind, stream)
  if not find_group(stream, WEBHOOK_GROUP) then
    local start_id = string.format('%d-0', now_ms - FIRST_START_LOOKS_BACK_MS)
    redis.call('XGROUP', 'CREATE', stream, WEBHOOK_GROUP, start_id, 'MKSTREAM')
  end
  local pages = redis.call('XREADGROUP', 'GROUP', WEBHOOK_GROUP, CONSUMER, 'COUNT', PAGE_SIZE, 'STREAMS', stream, '>')
  if not pages then
    return
  end
  local _, entries = unpack(pages[1])
  for _, entry in ipairs(entries) do
    local entry_id = entry[1]
    -- Due from its publication, with the sequence number as decimals, so first attempts keep the stream's order.
    local published = parse_entry_id(entry_id)
    local due_ms = string.format('%d.%03d', math.min(published.time_ms, now_ms) - 1, math.min(published.sequence, 999))
    redis.call('ZADD', KEY.webhooks, due_ms, kind .. ' ' .. entry_id)
  end
end

-- Nil if the stream no longer holds the entry.
local function lease(name, kind, entry_id)
  local stream = STREAMS[kind]
  local entry = redis.call('XCLAIM', stream, WEBHOOK_GROUP, CONSUMER, 0, entry_id)[1]
  if not entry then
    return nil
  end
  redis.call('ZADD', KEY.webhooks, now_ms + LEASE_MS, name)
  local _, fields = unpack(entry)
  local _, _, _, read_count = unpack(redis.call('XPENDING', stream, WEBHOOK_GROUP, entry_id, entry_id, 1)[1])
  return {
    name = name,
    kind = kind,
    entry_id = entry_id,
    data = as_table(fields).data or 'null',
    -- Scheduling the entry counted as its first read.
    attempt = read_count - 1,
  }
end

for kind, stream in pairs(STREAMS) do
  schedule_new_entries(kind, stream)
end

local expired_count = tonumber(redis.call('HGET', KEY.meta, 'webhooks_unreported')) or 0
redis.call('HDEL', KEY.meta, 'webhooks_unreported')

local delivery
for _ = 1, PAGE_SIZE do
  local name = redis.call('ZRANGEBYSCORE', KEY.webhooks, '-inf', now_ms, 'LIMIT', 0, 1)[1]
  if not name then
    break
  end
  local kind, entry_id = string.match(name, '^(%S+) (%S+)$')
  delivery = lease(name, kind, entry_id)
  if delivery then
    break
  end
  redis.call('ZREM', KEY.webhooks, name)
  -- A younger one was removed on purpose, as a dead letter is when it is replayed.
  if parse_entry_id(entry_id).time_ms < now_ms - RETENTION_MS then
    increment_counter('webhooks_expired')
    expired_count = expired_count + 1
  end
end
return cjson.encode({ expired_count = expired_count, delivery = delivery or cjson.null })
